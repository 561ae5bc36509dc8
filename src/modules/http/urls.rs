//! URLs as scripts and servers write them.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use iri_string::types::{UriAbsoluteStr, UriReferenceStr};
use percent_encoding::{AsciiSet, percent_decode_str, utf8_percent_encode};
use ureq::http::{HeaderValue, Uri};

use crate::value::Text;

/// With all that is not ASCII, what cannot stand in a request line.
const UNSENDABLE: &AsciiSet = &AsciiSet::EMPTY.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');
/// What servers take in a path or a query, but RFC 3986 does not.
const IRREGULAR: &AsciiSet =
    &UNSENDABLE.add(b'[').add(b']').add(b'{').add(b'}').add(b'|').add(b'\\').add(b'^');

pub fn parse(url: &str) -> Result<Uri, String> {
    let uri: Uri =
        utf8_percent_encode(url, UNSENDABLE).to_string().parse().map_err(|error| format!("{error}"))?;
    let host = uri.host().filter(|host| !host.is_empty()).ok_or("it has no host")?;
    match server(&uri).get(host.len()..).and_then(|rest| rest.strip_prefix(':')) {
        Some(port) if !port.is_empty() && uri.port_u16().is_none() => {
            Err(format!("{port:.20} is no port from 0 to 65535"))
        }
        _ => Ok(uri),
    }
}

/// The host and the port as they were written.
pub fn server(uri: &Uri) -> &str {
    uri.authority().and_then(|authority| authority.as_str().rsplit('@').next()).unwrap_or_default()
}

pub fn is_secure(uri: &Uri) -> bool {
    uri.scheme_str() == Some("https")
}

pub fn port(uri: &Uri) -> u16 {
    uri.port_u16().unwrap_or(if is_secure(uri) { 443 } else { 80 })
}

/// The URL for messages: without the password and the query, which may hold secrets.
pub fn name_of(uri: &Uri) -> Text {
    format!("{}://{}{}", uri.scheme_str().unwrap_or_default(), server(uri), uri.path()).into()
}

/// The header for the user and the password in a URL.
pub fn credentials(uri: &Uri) -> Option<HeaderValue> {
    let (written, _) = uri.authority()?.as_str().rsplit_once('@')?;
    let mut plain: Vec<u8> = percent_decode_str(written).collect();
    plain.extend((!written.contains(':')).then_some(b':'));
    format!("Basic {}", STANDARD.encode(plain)).try_into().ok()
}

/// The URL that a `Location` means, seen from `base`.
pub fn resolve(base: &Uri, location: &str) -> Result<Uri, String> {
    let base = format!(
        "{}://{}{}",
        base.scheme_str().unwrap_or_default(),
        server(base),
        base.path_and_query().map_or("/", |it| it.as_str())
    );
    let [base, location] = [&base, location.split('#').next().unwrap_or_default()].map(regular);
    let invalid = |error| format!("the redirect to `{location:.200}` is invalid: {error}");
    let base = UriAbsoluteStr::new(&base).map_err(|error| invalid(error.to_string()))?;
    let reference = UriReferenceStr::new(&location).map_err(|error| invalid(error.to_string()))?;
    parse(&reference.resolve_against(base).to_string()).map_err(invalid)
}

/// Escapes what RFC 3986 forbids. Brackets stay only around the address of a host.
fn regular(url: &str) -> String {
    if UriReferenceStr::new(url).is_ok() {
        return url.into();
    }
    let has_address = |at: usize| url[..at].ends_with("//") && url[..at].matches('/').count() == 2;
    let host_end = url.find('[').filter(|&at| has_address(at)).and(url.find(']')).map_or(0, |at| at + 1);
    let rest = utf8_percent_encode(&url[host_end..], IRREGULAR).to_string();
    let mut regular = url[..host_end].to_owned();
    for (at, character) in rest.char_indices() {
        let is_escape =
            || rest.get(at + 1..at + 3).is_some_and(|hex| hex.bytes().all(|it| it.is_ascii_hexdigit()));
        regular.push(character);
        regular.push_str(if character == '%' && !is_escape() { "25" } else { "" });
    }
    regular
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_is_seen_from_the_request() {
        let base = "https://a.test/x/y?q".parse().unwrap();
        for (location, expected) in [
            ("z", "https://a.test/x/z"),
            ("../z/?r#part", "https://a.test/z/?r"),
            ("?r", "https://a.test/x/y?r"),
            ("", "https://a.test/x/y?q"),
            ("//b.test/z", "https://b.test/z"),
            ("http://[::1]:81/ž 5%?a[]", "http://[::1]:81/%C5%BE%205%25?a%5B%5D"),
            ("/web/https://b.test/x", "https://a.test/web/https://b.test/x"),
            ("a//b", "https://a.test/x/a//b"),
        ] {
            assert_eq!(resolve(&base, location).unwrap(), expected);
        }
    }
}
