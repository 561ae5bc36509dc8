//! Sessions: a few values that the client keeps in a signed cookie.
//!
//! The cookie is `time.values.signature`: seconds since 1970, then a JSON object and an HMAC-SHA-256, both in URL-safe
//! base64. The signature covers `name=time.values`.

use std::cell::RefCell;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use hyper::header::{self, HeaderName};
use sha2::Sha256;

use super::Writer;
use super::request::Asked;
use crate::budget;
use crate::eval::{Handle, Machine, Named, Outcome, Signal, failure, handles, words, wrong_type};
use crate::modules::NETWORK;
use crate::value::{Dict, Native, Text, Value};

const SESSION: &[&str] = &[Session::KIND];
/// Thirty days, in seconds.
const LIFETIME: i64 = 30 * 24 * 60 * 60;
/// Browsers drop a longer cookie.
const LONGEST_COOKIE: usize = 4096;

struct Store(Text);

struct Session {
    key: Text,
    name: Text,
    /// Strings and integers.
    values: RefCell<Dict>,
}

handles! { Store: "Http-cookie-store", Session: "Http-session" }

fn now() -> i64 {
    let since_1970 = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    i64::try_from(since_1970.as_secs()).unwrap_or(i64::MAX)
}

fn too_long() -> Signal {
    failure!("the session does not fit in a cookie of {LONGEST_COOKIE} bytes")
        .with_help("keep the values in a persistent context, and only their key in the session")
}

impl Session {
    fn signer(&self, content: &str) -> Outcome<Hmac<Sha256>> {
        budget::touch(self.key.len());
        let signer =
            Hmac::new_from_slice(self.key.as_bytes()).map_err(|_| failure!("the key cannot be used"))?;
        Ok(Mac::chain_update(signer, self.name.as_bytes()).chain_update("=").chain_update(content))
    }

    fn encode(&self, time: i64) -> Outcome<String> {
        let mut object = serde_json::Map::new();
        let mut room = LONGEST_COOKIE;
        for (key, value) in self.values.borrow().iter() {
            let text = value.printed()?;
            room = room.checked_sub(1 + key.len() + text.len()).ok_or_else(too_long)?;
            let value =
                if let Value::Integer(integer) = *value { integer.into() } else { text.as_str().into() };
            object.insert(key.to_string(), value);
        }
        let content =
            format!("{time}.{}", URL_SAFE_NO_PAD.encode(serde_json::Value::from(object).to_string()));
        Ok(format!("{content}.{}", URL_SAFE_NO_PAD.encode(self.signer(&content)?.finalize().into_bytes())))
    }

    fn decode(&self, cookie: &[u8], time: i64) -> Outcome<()> {
        let forged = || failure!("the cookie `{:.300}` was changed, or not signed with this key", self.name);
        let (content, signature) =
            str::from_utf8(cookie).ok().and_then(|it| it.rsplit_once('.')).ok_or_else(forged)?;
        let signature = URL_SAFE_NO_PAD.decode(signature).map_err(|_| forged())?;
        self.signer(content)?.verify_slice(&signature).map_err(|_| forged())?;
        let read = || {
            let (saved, values) = content.split_once('.')?;
            let object: serde_json::Map<_, _> =
                serde_json::from_slice(&URL_SAFE_NO_PAD.decode(values).ok()?).ok()?;
            Some((saved.parse::<i64>().ok()?, object))
        };
        let (saved, object) = read().ok_or_else(forged)?;
        if time.saturating_sub(saved) > LIFETIME {
            return Err(failure!("the session in the cookie `{:.300}` has expired", self.name));
        }
        for (key, value) in object {
            let value = value.as_i64().map(Value::from).or_else(|| value.as_str().map(Value::from));
            self.values.borrow_mut().insert(key.into(), value.ok_or_else(forged)?);
        }
        Ok(())
    }
}

words!(
    const FAMILY: Family = Family::new("Sessions", Module::Http);

    /// Makes a store of sessions in cookies that are signed with a key. The client can read them, but not change them.
    #[word("cookie-store")]
    #[example(r#"kind? cookie-store secret "a long random text""#, "Http-cookie-store")]
    fn new_store(m: &mut Machine, key: &Value) -> Outcome<Native> {
        match key {
            Value::String(key) | Value::Secret(key) if key.is_empty() => {
                Err(failure!("the key of a cookie store cannot be empty")
                    .with_help("`generate-token 32` makes one"))
            }
            Value::String(key) | Value::Secret(key) => Ok(Native::new(Store(key.clone()), m.owner())),
            other => Err(wrong_type("key", "string or secret", other)),
        }
    }

    /// Gives the session in a request's cookie, or an empty one. A changed or expired cookie is a failure.
    #[word("Get", method_of(&[Store::KIND]), needs(NETWORK))]
    #[example(served!("/", r#"cookie-store "key" |Get r "visit" |kind? |string |Write* w"#, "Get", ""), r#""Http-session""#)]
    fn session(m: &mut Machine, store: Handle<Store>, r: Handle<Asked>, name: Text) -> Outcome {
        let (request, id) = (r.get(m)?, (store.get(m)?.0.clone(), name.clone()));
        if let Some(session) = request.sessions.borrow().get(&id) {
            return Ok(session.clone());
        }
        let session = Session { key: id.0.clone(), name, values: RefCell::default() };
        request.cookie(&session.name).map_or(Ok(()), |cookie| session.decode(cookie, now()))?;
        let session = Value::from(Native::new(session, m.owner()));
        request.sessions.borrow_mut().insert(id, session.clone());
        Ok(session)
    }

    /// Stores a string or an integer in a session, and gives the session.
    #[word("Set", method_of(SESSION), needs(NETWORK))]
    #[example(served!("/", r#"cookie-store "key" |Get r "visit" |Set "a" "b" |Get "a" |Write* w"#, "Get", ""), r#""b""#)]
    fn set(m: &mut Machine, session: Handle<Session>, key: Text, value: &Value) -> Outcome<Handle<Session>> {
        if !matches!(value, Value::String(_) | Value::Integer(_)) {
            return Err(wrong_type("value", "string or integer", value));
        }
        session.get(m)?.values.borrow_mut().insert(key, value.clone());
        Ok(session)
    }

    /// Gives a value of a session. A missing one is a failure.
    #[word("Get", method_of(SESSION), needs(NETWORK))]
    #[example(
        served!("/", r#"cookie-store "key" |Get r "visit" |Get "user" |fix { "guest" } |Write* w"#, "Get", ""),
        r#""guest""#
    )]
    fn get(m: &mut Machine, session: Handle<Session>, key: &str) -> Outcome {
        let value = session.get(m)?.values.borrow().get(key).cloned();
        value.ok_or_else(|| failure!("the session has no value `{key:.300}`"))
    }

    /// Adds the cookie of a session to an answer, before its body is written.
    #[word("Save", method_of(SESSION), needs(NETWORK))]
    #[example(
        served!(
            "/",
            r#"cookie-store "key" |Get r "visit" |Save r w"#,
            "Request",
            r#" 'GET "" |Call |Header? "Set-Cookie" |head 6"#
        ),
        r#""visit=""#
    )]
    fn save(m: &mut Machine, session: Handle<Session>, _r: Handle<Asked>, w: Handle<Writer>) -> Outcome<i64> {
        let session @ Session { name, .. } = session.get(m)?;
        // A cookie's name is a token, as a header's is.
        if name.parse::<HeaderName>().is_err() {
            return Err(failure!("{:.300?} cannot be the name of a cookie", name.as_str()));
        }
        let cookie =
            format!("{name}={}; Path=/; Max-Age={LIFETIME}; HttpOnly; SameSite=Lax", session.encode(now())?);
        if cookie.len() > LONGEST_COOKIE {
            return Err(too_long());
        }
        w.get(m)?.0.add_header(m, header::SET_COOKIE, &cookie).map(|()| 1)
    }
);

#[cfg(test)]
mod tests {
    use super::*;

    fn session(key: &str, name: &str) -> Session {
        Session { key: key.into(), name: name.into(), values: RefCell::default() }
    }

    #[test]
    fn a_cookie_holds_only_unchanged_for_its_key_its_name_and_thirty_days() {
        let saved = session("key", "visit");
        saved.values.borrow_mut().insert("n".into(), i64::MIN.into());
        let cookie = saved.encode(1000).ok().unwrap().into_bytes();
        let read = session("key", "visit");
        assert!(read.decode(&cookie, 1000 + LIFETIME).is_ok());
        assert!(matches!(read.values.borrow().get("n"), Some(Value::Integer(i64::MIN))));
        assert!(read.decode(&cookie, 1001 + LIFETIME).is_err());
        assert!(session("other", "visit").decode(&cookie, 1000).is_err());
        assert!(session("key", "other").decode(&cookie, 1000).is_err());
        for place in 0..cookie.len() {
            let mut changed = cookie.clone();
            changed[place] ^= 1;
            assert!(read.decode(&changed, 1000).is_err(), "byte {place}");
        }
    }
}
