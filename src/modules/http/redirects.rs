//! What a request may take along when a server sends it elsewhere.

use ureq::http::{HeaderName, Method, StatusCode, Uri, header};

use super::client::Request;
use super::urls::{is_secure, name_of, port};

/// The headers that hold no secret. No other leaves its origin.
const PLAIN: &[HeaderName] = &[
    header::ACCEPT,
    header::ACCEPT_CHARSET,
    header::ACCEPT_ENCODING,
    header::ACCEPT_LANGUAGE,
    header::CACHE_CONTROL,
    header::RANGE,
    header::USER_AGENT,
];
const OF_THE_BODY: &[HeaderName] =
    &[header::CONTENT_ENCODING, header::CONTENT_LANGUAGE, header::CONTENT_LENGTH, header::CONTENT_TYPE];

/// Turns a request into the one that a redirect asks for.
pub fn redirect(request: &mut Request, status: StatusCode, next: Uri) -> Result<(), String> {
    let here = request.uri();
    let is_same_host = here.host().zip(next.host()).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b));
    let is_same_origin = is_same_host && here.scheme() == next.scheme() && port(here) == port(&next);
    let is_upgrade = is_same_host && !is_secure(here) && is_secure(&next);
    let keeps_body = status >= StatusCode::TEMPORARY_REDIRECT;
    if keeps_body && is_secure(here) && !is_secure(&next) && !request.body().is_empty() {
        return Err(format!(
            "it is redirected to `{}`, where its body would travel unencrypted",
            name_of(&next)
        ));
    }
    if !keeps_body && request.method() != Method::HEAD {
        *request.method_mut() = Method::GET;
        request.body_mut().clear();
    }
    let is_kept = |name: &HeaderName| match name {
        _ if OF_THE_BODY.contains(name) => keeps_body,
        _ => is_same_origin || is_upgrade && name != header::HOST || PLAIN.contains(name),
    };
    let dropped: Vec<_> = request.headers().keys().filter(|name| !is_kept(name)).cloned().collect();
    dropped.iter().for_each(|name| drop(request.headers_mut().remove(name)));
    *request.uri_mut() = next;
    Ok(())
}
