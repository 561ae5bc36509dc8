//! What a handler can read of its request.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use hyper::header::{self, HeaderName, HeaderValue};
use percent_encoding::percent_decode_str;

use super::forms::{self, Encoding, Field, Part};
use super::patterns::Pattern;
use super::wire::Request;
use crate::budget::{self, Charge};
use crate::eval::{Handle, Machine, Named, Outcome, failure, handles, waiting, words};
use crate::modules::NETWORK;
use crate::modules::streams::Source;
use crate::value::{Dict, Items, Map, Native, Text, Value};

const REQUEST: &[&str] = &[Asked::KIND];

/// A handler's `r`.
pub struct Asked {
    request: Request,
    pattern: Rc<Pattern>,
    parts: OnceCell<Vec<Part>>,
    /// By the key of their store and their name. A session holds no value that could lead back here.
    pub sessions: RefCell<Map<(Text, Text), Value>>,
    _charge: Charge,
}

struct Url(Text);

struct FileHeader(Text);

handles! { Asked: "Go-server-request", Url: "Go-server-url", FileHeader: "rye-multipart-header" }

fn text_of(bytes: &[u8], what: std::fmt::Arguments<'_>) -> Outcome<Text> {
    budget::reserve_text(bytes.len())?;
    str::from_utf8(bytes).map(Text::from).map_err(|_| failure!("{what} is not UTF-8"))
}

/// `x-trace-id` as `X-Trace-Id`.
fn title_case(name: &HeaderName) -> Text {
    let before = std::iter::once('-').chain(name.as_str().chars());
    let letters = name.as_str().chars().zip(before);
    letters
        .map(|(letter, before)| if before == '-' { letter.to_ascii_uppercase() } else { letter })
        .collect::<String>()
        .into()
}

/// The first value of a name, which must not be empty.
fn first_value<'a>(mut fields: impl Iterator<Item = Field<'a>>, name: &str, noun: &str) -> Outcome<Text> {
    match fields.find(|(known, _)| **known == *name.as_bytes()) {
        None => Err(failure!("the request has no {noun} `{name:.300}`")),
        Some((_, value)) if value.is_empty() => Err(failure!("the {noun} `{name:.300}` is empty")),
        Some((_, value)) => text_of(&value, format_args!("the {noun} `{name:.300}`")),
    }
}

impl Asked {
    pub fn new(request: Request, pattern: Rc<Pattern>) -> Self {
        let head: usize =
            request.headers().iter().map(|(name, value)| name.as_str().len() + value.len()).sum();
        let _charge = Charge::new(size_of::<Self>() + head + request.body().len());
        Self { request, pattern, parts: OnceCell::new(), sessions: RefCell::default(), _charge }
    }

    pub fn cookie(&self, name: &str) -> Option<&[u8]> {
        let lines = self.request.headers().get_all(header::COOKIE).into_iter();
        let mut cookies = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b';'));
        let value = cookies
            .find_map(|cookie| cookie.trim_ascii().strip_prefix(name.as_bytes())?.strip_prefix(b"="))?;
        Some(value.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(value))
    }

    fn query(&self) -> Outcome<impl Iterator<Item = Field<'_>>> {
        forms::url_encoded(self.request.uri().query().unwrap_or_default().as_bytes(), "query")
    }

    /// None unless the body is multipart.
    fn parts(&self) -> Outcome<Option<&[Part]>> {
        let Some(Encoding::Multipart(content_type)) = Encoding::of(&self.request) else { return Ok(None) };
        if self.parts.get().is_none() {
            let _ = self.parts.set(forms::parts(content_type, self.request.body())?);
        }
        Ok(self.parts.get().map(Vec::as_slice))
    }

    fn multipart(&self) -> Outcome<&[Part]> {
        self.query().map(drop)?;
        self.parts()?.ok_or_else(|| {
            failure!("the body of the request is not multipart")
                .with_help(r#"a form with files needs `method="post" enctype="multipart/form-data"`"#)
        })
    }

    /// Those of the body, then those of the query.
    fn fields(&self) -> Outcome<impl Iterator<Item = Field<'_>>> {
        let is_form = matches!(Encoding::of(&self.request), Some(Encoding::Url));
        let form = forms::url_encoded(if is_form { self.request.body() } else { &[] }, "form")?;
        let parts = self.parts()?.unwrap_or_default().iter().filter(|part| part.file_name.is_none());
        let parts = parts.map(|part| (part.name.as_bytes().into(), part.content[..].into()));
        Ok(form.chain(parts).chain(self.query()?))
    }
}

words!(
    const FAMILY: Family = Family::new("Reading a request", Module::Http);

    /// Gives the method of a request.
    #[word("Method?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", "Write w r .Method?", "Get", ""), r#""GET""#)]
    fn method(m: &mut Machine, r: Handle<Asked>) -> Outcome<Text> {
        Ok(r.get(m)?.request.method().as_str().into())
    }

    /// Gives the URL of a request, for `Path?`.
    #[word("Url?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", "Write w r .Url? .Path?", "Get", ""), r#""/""#)]
    fn url(m: &mut Machine, r: Handle<Asked>) -> Outcome<Native> {
        Ok(Native::new(Url(r.get(m)?.request.uri().path().into()), m.owner()))
    }

    /// Gives the path of a request's URL, decoded and without the query.
    #[word("Path?", method_of(&[Url::KIND]), needs(NETWORK))]
    #[example(served!("/", "Write w r .Url? .Path?", "Get", r#" ++ "/a%20b?c""#), r#""/a b""#)]
    fn path(m: &mut Machine, url: Handle<Url>) -> Outcome<Text> {
        text_of(&Vec::from_iter(percent_decode_str(&url.get(m)?.0)), format_args!("the path"))
    }

    /// Gives what a wildcard of the route's pattern has matched.
    #[word("Path-value?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/{id}", r#"Write w r .Path-value? "id""#, "Get", r#" ++ "/7""#), r#""7""#)]
    fn path_value(m: &mut Machine, r: Handle<Asked>, name: &str) -> Outcome<Text> {
        let Asked { pattern, request, .. } = r.get(m)?;
        let value = pattern.value(name, request.uri().path());
        let value = value.ok_or_else(|| failure!("`{:.300}` has no wildcard `{name:.300}`", pattern.text))?;
        text_of(&value, format_args!("the path"))
    }

    /// Gives the first value of a parameter of the query. A missing or empty one is a failure.
    #[word("Query?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", r#"Write w r .Query? "q""#, "Get", r#" ++ "/?q=a+b""#), r#""a b""#)]
    fn query(m: &mut Machine, r: Handle<Asked>, name: &str) -> Outcome<Text> {
        first_value(r.get(m)?.query()?, name, "query parameter")
    }

    /// Gives the first value of a request's header, which is empty if there is none.
    #[word("Header?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", r#"Write w r .Header? "content-type""#, "Post", r#" "" 'text"#), r#""text/plain""#)]
    fn header_value(m: &mut Machine, r: Handle<Asked>, name: &str) -> Outcome<Text> {
        let value = r.get(m)?.request.headers().get(name).map(HeaderValue::as_bytes);
        text_of(value.unwrap_or_default(), format_args!("the header `{name}`"))
    }

    /// Gives a dict of the headers. One that came several times has a block.
    #[word("Headers?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", r#"Write w r .Headers? -> "Content-Type""#, "Post", r#" "" 'text"#), r#""text/plain""#)]
    fn headers(m: &mut Machine, r: Handle<Asked>) -> Outcome<Dict> {
        let (headers, mut all) = (r.get(m)?.request.headers(), Dict::default());
        for name in headers.keys() {
            let mut values = Items::default();
            for value in headers.get_all(name) {
                values.push(text_of(value.as_bytes(), format_args!("the header `{name}`"))?.into())?;
            }
            all.insert(title_case(name), if let [only] = &*values { only.clone() } else { values.into() });
        }
        Ok(all)
    }

    /// Gives the user and the password of a request as a block.
    #[word("Basic-auth?", method_of(REQUEST), needs(NETWORK))]
    #[example(
        served!("/", "Write w first r .Basic-auth?", "Request", r#" 'GET "" |Basic-auth! "me" "x" |Call |Read-body"#),
        r#""me""#
    )]
    fn credentials(m: &mut Machine, r: Handle<Asked>) -> Outcome<Vec<Value>> {
        let header = r.get(m)?.request.headers().get(header::AUTHORIZATION);
        let header = header.ok_or_else(|| failure!("the request has no header `Authorization`"))?;
        let pair = || {
            let (scheme, encoded) = header.to_str().ok()?.split_once(' ')?;
            let decoded =
                STANDARD.decode(encoded.trim()).ok().filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
            let (user, password) = str::from_utf8(&decoded).ok()?.split_once(':')?;
            Some(vec![user.into(), password.into()])
        };
        pair().ok_or_else(|| failure!("the header `Authorization` holds no basic user and password"))
    }

    /// Gives the value of a cookie. A missing one is a failure.
    #[word("Cookie-val?", method_of(REQUEST), needs(NETWORK))]
    #[example(
        served!("/", r#"Write w r .Cookie-val? "a""#, "Request", r#" 'GET "" |Header! 'Cookie "a=1" |Call |Read-body"#),
        r#""1""#
    )]
    fn cookie_value(m: &mut Machine, r: Handle<Asked>, name: &str) -> Outcome<Text> {
        let value =
            r.get(m)?.cookie(name).ok_or_else(|| failure!("the request has no cookie `{name:.300}`"))?;
        text_of(value, format_args!("the cookie `{name:.300}`"))
    }

    /// Gives the body of a request, any number of times.
    #[word("Read-body", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", "Write w r .Read-body", "Post", r#" "[1]" 'json"#), r#""[1]""#)]
    fn read_body(m: &mut Machine, r: Handle<Asked>) -> Outcome<Text> {
        text_of(r.get(m)?.request.body(), format_args!("the body of the request"))
    }

    /// Gives the first value of a field of the body or else of the query. A missing or empty one is a failure.
    #[word("Form?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", r#"Write w r .Form? "a""#, "Post", r#" "a=1" 'urlencoded"#), r#""1""#)]
    fn field(m: &mut Machine, r: Handle<Asked>, name: &str) -> Outcome<Text> {
        first_value(r.get(m)?.fields()?, name, "field")
    }

    /// Gives a dict of each field's first value.
    #[word("Full-form?", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", "Write w string length? r .Full-form?", "Post", r#" "a=1&b=" 'urlencoded"#), r#""2""#)]
    fn all_fields(m: &mut Machine, r: Handle<Asked>) -> Outcome<Dict> {
        let mut all = Dict::default();
        for (name, value) in r.get(m)?.fields()? {
            budget::work(1)?;
            let name = text_of(&name, format_args!("the name of a field"))?;
            if all.get(&name).is_none() {
                let value = text_of(&value, format_args!("the field `{name:.300}`"))?;
                all.insert(name, value.into());
            }
        }
        Ok(all)
    }

    /// Gives the request, or a failure if its body is not multipart. No other word needs it.
    #[word("Parse-multipart-form!", method_of(REQUEST), needs(NETWORK))]
    #[example(served!("/", "r .Parse-multipart-form! |fix { Write-header w 400 }", "Get", " |status?"), "400")]
    fn parse_multipart(m: &mut Machine, r: Handle<Asked>) -> Outcome<Handle<Asked>> {
        r.get(m)?.multipart()?;
        Ok(r)
    }

    /// Gives an uploaded file as a block of a reader and a header, for `Filename?`.
    #[word("Form-file?", method_of(REQUEST), needs(NETWORK))]
    #[example(
        served!(
            "/",
            r#"r .Form-file? "f" |first |Copy w"#,
            "Post",
            r#" "--b\r\nContent-Disposition: form-data; name=f; filename=a.txt\r\n\r\nHi\r\n--b--" "multipart/form-data; boundary=b""#
        ),
        r#""Hi""#
    )]
    fn file(m: &mut Machine, r: Handle<Asked>, name: &str) -> Outcome<Vec<Value>> {
        let mut named = r.get(m)?.multipart()?.iter().filter(|part| part.name == name);
        let found = named.find_map(|part| Some((part.file_name.as_ref()?, part.content.clone())));
        let (path, content) = found.ok_or_else(|| failure!("the request has no file `{name:.300}`"))?;
        let file_name = Text::from(path.rsplit(['/', '\\']).next().unwrap_or_default());
        let left = (Charge::new(content.len()), RefCell::new(content));
        let reader = Source::of_chunks(file_name.clone(), move |_| {
            let (_charge, left) = &left;
            let len = left.borrow().len().min(waiting::CHUNK);
            Ok((len > 0).then(|| left.borrow_mut().split_to(len).into()))
        });
        Ok(vec![Native::new(reader, m.owner()).into(), Native::new(FileHeader(file_name), m.owner()).into()])
    }

    /// Gives the name that the client gave an uploaded file, less any folders.
    #[word("Filename?", method_of(&[FileHeader::KIND]), needs(NETWORK))]
    #[example(
        served!(
            "/",
            r#"r .Form-file? "f" |second |Filename? |Write* w"#,
            "Post",
            r#" "--b\r\nContent-Disposition: form-data; name=f; filename=a.txt\r\n\r\nHi\r\n--b--" "multipart/form-data; boundary=b""#
        ),
        r#""a.txt""#
    )]
    fn file_name(m: &mut Machine, header: Handle<FileHeader>) -> Outcome<Text> {
        Ok(header.get(m)?.0.clone())
    }
);
