//! The HTTP client.

mod client;
mod proxies;
mod redirects;
mod transport;
mod urls;

use std::cell::RefCell;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use client::{Client, Request, Response};
use ureq::http::{HeaderName, HeaderValue, Method, header};
use urls::name_of;

use crate::budget::Charge;
use crate::eval::{Handle, handles};
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::modules::NETWORK;
use crate::modules::streams::{Decoding, Source};
use crate::value::{ErrorValue, Native, Text, Uri, Value, Word};

const URL: &[&str] = &["http-uri", "https-uri"];
const REQUEST: &[&str] = &["https-request"];
const RESPONSE: &[&str] = &["https-response"];
/// Servers refuse longer URLs long before this.
const LONGEST_URL: usize = 64 << 10;

/// A request that a script is putting together.
struct Draft(RefCell<Request>, Charge);

struct Reply(Response);

handles! { Draft: "https-request", Reply: "https-response" }

impl Draft {
    fn new(url: &Uri, method: Method, body: &str) -> Outcome<Self> {
        if url.body.len() > LONGEST_URL {
            return Err(failure!("the URL is too long"));
        }
        let charge = Charge::reserved(url.body.len() + body.len())?;
        let mut request = Request::new(body.into());
        *request.method_mut() = method;
        *request.uri_mut() = urls::parse(&format!("{}://{}", url.scheme, url.body))
            .map_err(|error| failure!("invalid URL: {error}"))?;
        Ok(Self(request.into(), charge))
    }

    fn set_header(&self, name: HeaderName, value: &str) -> Outcome<()> {
        self.1.add(value.len());
        let value = HeaderValue::from_bytes(value.as_bytes()).map_err(|_| {
            failure!("the value of the header `{name}` cannot hold a line break or control character")
        })?;
        self.0
            .borrow_mut()
            .headers_mut()
            .try_insert(name, value)
            .map(drop)
            .map_err(|_| failure!("too many headers"))
    }

    fn send(&self, m: &mut Machine) -> Outcome<Response> {
        m.flush()?;
        if proxies::for_url(self.0.borrow().uri()).is_some_and(|proxy| proxies::is_socks(&proxy)) {
            m.warn(
                "the environment names a SOCKS proxy, which is not supported, so the request goes directly",
                "name an HTTP proxy in `https_proxy` and `http_proxy`, or list the host in `no_proxy`",
            );
        }
        let _copy = Charge::reserved(self.0.borrow().body().len())?;
        let request = self.0.borrow().clone();
        Client::send(m, request)
    }
}

fn status_text(response: &Response) -> String {
    let status = response.status();
    format!("{} {}", status.as_u16(), status.canonical_reason().unwrap_or_default()).trim_end().into()
}

fn unsuccessful<T>(response: &Response, message: impl Into<Text>) -> Outcome<T> {
    Err(ErrorValue::new(message).with_status(response.status().as_u16().into()).into())
}

fn fetch(m: &mut Machine, url: &Uri) -> Outcome<Source> {
    let draft = Draft::new(url, Method::GET, "")?;
    match draft.send(m)? {
        response if response.status().is_success() => Ok(response.into_body()),
        response => unsuccessful(
            &response,
            format!("`{}` answered {}", name_of(draft.0.borrow().uri()), status_text(&response)),
        ),
    }
}

fn content_type(name: &Value) -> Outcome<&str> {
    match name {
        Value::String(text) => Ok(text),
        Value::Word(word) => match word.name() {
            "json" => Ok("application/json"),
            "text" => Ok("text/plain"),
            "urlencoded" => Ok("application/x-www-form-urlencoded"),
            "multipart" => Ok("multipart/form-data"),
            _ => Err(failure!("the type is 'json, 'text, 'urlencoded, 'multipart or a string, not '{word}")),
        },
        other => Err(wrong_type("format", "word or string", other)),
    }
}

words!(
    const FAMILY: Family = Family::new("HTTP", Module::Io);

    /// Fetches a URL and gives the body. A status outside 200-299 is a failure with that status.
    #[word("Get", method_of(URL), needs(NETWORK))]
    #[example("Get http://localhost:8080/hello", r#""Hello""#)]
    fn get(m: &mut Machine, url: &Uri) -> Outcome<Text> {
        fetch(m, url)?.read_text(m)
    }

    /// As `Get`, but gives a reader that streams the body.
    #[word("Open", method_of(URL), needs(NETWORK))]
    #[example("Open http://localhost:8080/hello |Copy Create %a.txt , Read %a.txt", r#""Hello""#)]
    fn open(m: &mut Machine, url: &Uri) -> Outcome<Native> {
        Ok(Native::new(fetch(m, url)?, m.owner()))
    }

    /// Sends a string as `'json`, `'text`, `'urlencoded`, `'multipart` or a named type, and gives the reply's body.
    #[word("Post", method_of(URL), needs(NETWORK))]
    #[example(r#"Post http://localhost:8080/echo "[1]" 'json"#, r#""[1]""#)]
    fn post(m: &mut Machine, url: &Uri, body: &str, format: &Value) -> Outcome<Text> {
        let draft = Draft::new(url, Method::POST, body)?;
        draft.set_header(header::CONTENT_TYPE, content_type(format)?)?;
        let response = draft.send(m)?;
        if response.status().is_success() {
            return response.body().read_text(m);
        }
        unsuccessful(
            &response,
            response.body().read_decoded(m, Decoding { is_lossy: true, ..Decoding::default() })?,
        )
    }

    /// Makes a request with the method `'GET`, `'HEAD`, `'POST`, `'PUT`, `'PATCH`, `'DELETE` or `'OPTIONS` and a body, and sends nothing.
    #[word("Request", method_of(URL), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/echo 'PUT "new" |Call |Read-body"#, r#""new""#)]
    fn request(m: &mut Machine, url: &Uri, method: Word, body: &str) -> Outcome<Native> {
        let known = [
            Method::GET,
            Method::HEAD,
            Method::POST,
            Method::PUT,
            Method::PATCH,
            Method::DELETE,
            Method::OPTIONS,
        ]
        .into_iter()
        .find(|known| known == method.name());
        let method = known.ok_or_else(|| {
            failure!("the method is 'GET, 'HEAD, 'POST, 'PUT, 'PATCH, 'DELETE or 'OPTIONS, not '{method}")
        })?;
        Ok(Native::new(Draft::new(url, method, body)?, m.owner()))
    }

    /// Sets a header of a request, and gives the request.
    #[word("Header!", method_of(REQUEST), needs(NETWORK))]
    #[example(
        r#"Request http://localhost:8080/hello 'GET "" |Header! 'Accept "text/plain" |Call |Status?"#,
        "200"
    )]
    fn set_header(
        m: &mut Machine,
        request: Handle<Draft>,
        name: Word,
        value: &str,
    ) -> Outcome<Handle<Draft>> {
        let name = name.name().parse().map_err(|_| failure!("`{name}` cannot be the name of a header"))?;
        request.get(m)?.set_header(name, value).map(|()| request)
    }

    /// Sets the user and the password of a request, and gives the request.
    #[word("Basic-auth!", method_of(REQUEST), needs(NETWORK))]
    #[example(
        r#"Request http://localhost:8080/hello 'GET "" |Basic-auth! "user" "word" |Call |Status?"#,
        "200"
    )]
    fn set_credentials(
        m: &mut Machine,
        request: Handle<Draft>,
        user: &str,
        password: &str,
    ) -> Outcome<Handle<Draft>> {
        let _scratch = Charge::reserved(4 * (user.len() + password.len()))?;
        let credentials = format!("Basic {}", STANDARD.encode(format!("{user}:{password}")));
        request.get(m)?.set_header(header::AUTHORIZATION, &credentials).map(|()| request)
    }

    /// Sends a request and gives the response, whatever its status.
    #[word("Call", method_of(REQUEST), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/hello 'GET "" |Call |kind?"#, "https-response")]
    fn call(m: &mut Machine, request: Handle<Draft>) -> Outcome<Native> {
        Ok(Native::new(Reply(request.get(m)?.send(m)?), m.owner()))
    }

    /// Gives the status of a response.
    #[word("Status?", method_of(RESPONSE), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/absent 'GET "" |Call |Status?"#, "404")]
    fn status(m: &mut Machine, response: Handle<Reply>) -> Outcome<i64> {
        Ok(response.get(m)?.0.status().as_u16().into())
    }

    /// Gives the status of a response with its name.
    #[word("Status-text?", method_of(RESPONSE), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/absent 'GET "" |Call |Status-text?"#, r#""404 Not Found""#)]
    fn status_with_name(m: &mut Machine, response: Handle<Reply>) -> Outcome<String> {
        Ok(status_text(&response.get(m)?.0))
    }

    /// Gives the first value of a response's header, which is empty if there is none.
    #[word("Header?", method_of(RESPONSE), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/hello 'GET "" |Call |Header? "content-length""#, r#""5""#)]
    fn header_value(m: &mut Machine, response: Handle<Reply>, name: &str) -> Outcome<Text> {
        let value = response.get(m)?.0.headers().get(name).map(HeaderValue::as_bytes);
        Ok(String::from_utf8_lossy(value.unwrap_or_default()).as_ref().into())
    }

    /// Reads the body of a response, which can be done once.
    #[word("Read-body", method_of(RESPONSE), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/hello 'GET "" |Call |Read-body"#, r#""Hello""#)]
    fn read_body(m: &mut Machine, response: Handle<Reply>) -> Outcome<Text> {
        response.get(m)?.0.body().read_text(m)
    }

    /// Gives a reader on the body of a response.
    #[word("Reader", method_of(RESPONSE), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/hello 'GET "" |Call |Reader |Read\string"#, r#""Hello""#)]
    fn body_reader(m: &mut Machine, response: Handle<Reply>) -> Outcome<Native> {
        Ok(Native::new(response.get(m)?.0.body().clone(), m.owner()))
    }

    /// Drops what is left of the body of a response.
    #[word("Close-body!", method_of(RESPONSE), needs(NETWORK))]
    #[example(r#"Request http://localhost:8080/hello 'GET "" |Call |Close-body!"#, r#""""#)]
    fn close_body(m: &mut Machine, response: Handle<Reply>) -> Outcome<&'static str> {
        response.get(m)?.0.body().close().map(|()| "")
    }
);
