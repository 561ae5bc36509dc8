//! From a `postgres://` URI and the environment to what a connection needs.
//!
//! A password that is not escaped can end up in any part of a URI, so no message quotes a part that is malformed.

use std::time::Duration;

use percent_encoding::percent_decode_str;

use super::tls::{Check, Tls};
use crate::eval::{Capability, Machine, Outcome, failure};
use crate::value::Map;

const DEFAULT_PORT: u16 = 5432;
const LONGEST_URI: usize = 64 << 10;
const ESCAPE_IT: &str =
    "in a user or a password, write `@`, `/`, `?` and `%` as `%40`, `%2F`, `%3F` and `%25`";
const VARIABLES: [(&str, &str); 6] = [
    ("host", "PGHOST"),
    ("port", "PGPORT"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("dbname", "PGDATABASE"),
    ("sslmode", "PGSSLMODE"),
];

/// Whether a connection uses TLS.
#[derive(Clone, Copy, PartialEq)]
pub enum Encryption {
    Never,
    IfOffered,
    Always,
}

pub struct Settings {
    /// A name, an address, or the folder of a Unix socket.
    pub host: String,
    pub port: u16,
    pub user: String,
    pub password: String,
    pub database: String,
    /// Settings for the server, written as on its command line.
    pub options: String,
    pub encryption: Encryption,
    pub tls: Tls,
    pub patience: Option<Duration>,
}

/// The parts of a URI that are not empty, under the names of the options that stand for them.
fn parts(uri: &str) -> Outcome<Map<String, String>> {
    let (rest, query) = uri.split_once('?').unwrap_or((uri, ""));
    let (authority, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (login, address) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (host, port) = address.rsplit_once(':').filter(|_| !address.ends_with(']')).unwrap_or((address, ""));
    let host = host.trim_start_matches('[').trim_end_matches(']');
    let query = query.replace('+', " ");
    let options: Option<Vec<_>> =
        query.split('&').filter(|it| !it.is_empty()).map(|it| it.split_once('=')).collect();
    let malformed = || failure!("the URI of the database is malformed").with_help(ESCAPE_IT);
    let options = options.filter(|_| !database.contains('@')).ok_or_else(malformed)?;
    let decode = |text| percent_decode_str(text).decode_utf8().map(String::from).map_err(|_| malformed());
    let named =
        [("host", host), ("port", port), ("user", user), ("password", password), ("dbname", database)];
    let given = named.into_iter().chain(options).filter(|(_, value)| !value.is_empty());
    given.map(|(name, value)| Ok((decode(name)?, decode(value)?))).collect()
}

impl Settings {
    pub fn read(m: &mut Machine, uri: &str) -> Outcome<Self> {
        if uri.len() > LONGEST_URI {
            return Err(failure!("the URI of the database is too long"));
        }
        let mut parts = parts(uri)?;
        for (name, variable) in VARIABLES.into_iter().filter(|_| m.may_use(Capability::Environment)) {
            if let Some(value) = std::env::var(variable).ok().filter(|value| !value.is_empty()) {
                parts.entry(name.into()).or_insert(value);
            }
        }
        let mut take = |name: &str| parts.remove(name);
        let host = take("host").unwrap_or_else(|| "localhost".into());
        let port = take("port").map_or(Ok(DEFAULT_PORT), |port| port.parse());
        let port = port.map_err(|_| {
            failure!("the port of the database is no number up to 65535").with_help(ESCAPE_IT)
        })?;
        let user = take("user").ok_or_else(|| {
            failure!("the URI of the database names no user")
                .with_help("write `postgres://user@host/database`, or set PGUSER")
        })?;
        let database = take("dbname").unwrap_or_else(|| user.clone());
        let password = take("password").unwrap_or_default();
        let seconds = take("connect_timeout").map_or(Ok(0), |seconds| seconds.parse());
        let seconds = seconds.map_err(|_| failure!("`connect_timeout` must be a number of seconds"))?;

        let [roots, certificate, key] = ["sslrootcert", "sslcert", "sslkey"].map(&mut take);
        let (encryption, check) = match take("sslmode").as_deref().unwrap_or("require") {
            "disable" => (Encryption::Never, Check::Nothing),
            "allow" | "prefer" => (Encryption::IfOffered, Check::Nothing),
            "require" if roots.is_none() => (Encryption::Always, Check::Nothing),
            "require" | "verify-ca" => (Encryption::Always, Check::Issuer),
            "verify-full" => (Encryption::Always, Check::IssuerAndName),
            other => {
                let modes = "disable, allow, prefer, require, verify-ca and verify-full";
                return Err(failure!("there is no sslmode `{other:.40}`; the modes are {modes}"));
            }
        };
        let encryption = if host.starts_with('/') { Encryption::Never } else { encryption };
        let tls = Tls::new(m, &host, check, roots, (certificate, key))?;

        take("client_encoding");
        let mut options = take("options").unwrap_or_default();
        for (name, value) in parts {
            options.push_str(" -c ");
            for character in format!("{name}={value}").chars() {
                options.extend((character == '\\' || character.is_ascii_whitespace()).then_some('\\'));
                options.push(character);
            }
        }
        let patience = (seconds > 0).then(|| Duration::from_secs(seconds));
        Ok(Self { host, port, user, password, database, options, encryption, tls, patience })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_uri_is_split_and_decoded() {
        let parts = |uri| {
            let mut parts: Vec<_> =
                super::parts(uri).ok()?.iter().map(|(name, it)| format!("{name}={it}")).collect();
            parts.sort();
            Some(parts.join(" "))
        };
        assert_eq!(
            parts("a%40b:c:d+%2F@[::1]:9/e?x=1+2").unwrap(),
            "dbname=e host=::1 password=c:d+/ port=9 user=a@b x=1 2"
        );
        assert_eq!(parts("[::1]").unwrap(), "host=::1");
        assert_eq!(parts("ignored/db?host=/run").unwrap(), "dbname=db host=/run");
        assert_eq!(parts("user:12/34@host/db"), None);
    }
}
