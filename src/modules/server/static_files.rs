//! Answering with the files of a folder. Neither a path nor a link leads out of it.

use std::fs::{self, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use httpdate::HttpDate;
use hyper::header::{self, HeaderName};
use hyper::{Method, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::content_types;
use super::response::Response;
use super::wire::{Answer, Request, redirect, refusal, with_header};
use crate::budget;
use crate::eval::{Capability, Handle, Machine, Named, Outcome, failure, waiting, words};
use crate::modules::FILES;
use crate::modules::support::file::File;
use crate::modules::support::paths::{self, FileUri, cannot};
use crate::value::{Native, Payload, Text, TextBuf};
use crate::words::text::encodings::push_html;

const INDEX: &str = "index.html";
const ESCAPED_IN_LINKS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// The first second of the year 10000, which no header can name.
const END_OF_DATES: u64 = 253_402_300_800;

#[derive(Clone)]
pub struct Folder {
    kind: &'static str,
    /// Absolute, so that a later `cd` changes nothing.
    path: Rc<PathBuf>,
    /// What is taken off a request's path first.
    prefix: Text,
}

impl Named for Folder {
    const KIND: &str = "Http-handler";
}

impl Payload for Folder {
    fn kind(&self) -> &str {
        self.kind
    }
}

enum Found {
    File(PathBuf, File, Metadata),
    Listing(fs::ReadDir),
    Moved(String),
}

/// The real path of what is inside the root, if it is a folder or a plain file. Opening a pipe would never return.
fn examine(root: &Path, path: &Path) -> io::Result<(PathBuf, Metadata)> {
    let real = paths::real_path(path)?;
    let metadata = real.starts_with(root).then(|| real.metadata()).transpose()?;
    let metadata = metadata.filter(|metadata| metadata.is_dir() || metadata.is_file());
    Ok((real, metadata.ok_or(io::ErrorKind::NotFound)?))
}

impl Folder {
    fn native(m: &mut Machine, kind: &'static str, folder: &FileUri) -> Outcome<Native> {
        let path = std::path::absolute(folder.resolve(m)?).map_err(cannot("find", &folder.0))?;
        Ok(Native::new(Self { kind, path: path.into(), prefix: Text::default() }, m.owner()))
    }

    fn find(&self, root: &Path, asked: &str) -> io::Result<Found> {
        let decoded = percent_decode_str(asked).decode_utf8().map_err(io::Error::other)?;
        let inner = decoded.strip_prefix(&*self.prefix).ok_or(io::ErrorKind::NotFound)?;
        let root = &paths::real_path(root)?;
        let mut path = root.join(paths::clean(&format!("/{inner}")).trim_start_matches('/'));
        let (mut real, metadata) = examine(root, &path)?;
        match (metadata.is_dir(), asked.strip_suffix('/')) {
            (true, None) => return Ok(Found::Moved(format!("{asked}/"))),
            (false, Some("")) => return Err(io::ErrorKind::NotFound.into()),
            (false, Some(bare)) => return Ok(Found::Moved(bare.into())),
            (false, None) if let Some(folder) = asked.strip_suffix(INDEX).filter(|it| it.ends_with('/')) => {
                return Ok(Found::Moved(folder.into()));
            }
            (false, None) => {}
            (true, Some(_)) => {
                path.push(INDEX);
                match examine(root, &path) {
                    Ok((index, metadata)) if metadata.is_file() => real = index,
                    _ => return real.read_dir().map(Found::Listing),
                }
            }
        }
        let file = File::open(&real)?;
        file.metadata().map(|metadata| Found::File(path, file, metadata))
    }

    pub fn answer(&self, m: &mut Machine, request: &Request, response: &Response) -> Outcome<()> {
        m.require(Capability::Files)?;
        let root = paths::resolve(m, &*self.path).map_err(|_| io::ErrorKind::NotFound.into());
        let answer = match root.and_then(|root| self.find(&root, request.uri().path())) {
            Ok(Found::File(path, file, metadata)) => {
                return send_file(m, request, response, &path, file, &metadata);
            }
            Ok(Found::Listing(entries)) => return response.write(m, listing(entries)?.as_bytes()),
            Ok(Found::Moved(path)) => redirect(StatusCode::MOVED_PERMANENTLY, &path, request),
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => refusal(StatusCode::FORBIDDEN),
            Err(_) => refusal(StatusCode::NOT_FOUND),
        };
        response.replace(answer);
        Ok(())
    }
}

fn listing(entries: fs::ReadDir) -> Outcome<TextBuf> {
    let mut names = Vec::new();
    for entry in entries.flatten() {
        budget::work(1)?;
        let slash = if entry.file_type().is_ok_and(|it| it.is_dir()) { "/" } else { "" };
        names.push((entry.file_name().to_string_lossy().into_owned(), slash));
    }
    names.sort_unstable();
    let mut page = TextBuf::copy_of(
        "<!doctype html>\n<meta name=\"viewport\" content=\"width=device-width\">\n<pre>\n",
    )?;
    for (name, slash) in names {
        write!(page, "<a href=\"{}{slash}\">", utf8_percent_encode(&name, ESCAPED_IN_LINKS))?;
        push_html(&mut page, &name)?;
        writeln!(page, "{slash}</a>")?;
    }
    page.push_str("</pre>\n")?;
    Ok(page)
}

fn header_of(request: &Request, name: HeaderName) -> Option<&str> {
    request.headers().get(name)?.to_str().ok()
}

/// The one part of a file that is asked for, if any, or else the refusal.
fn wanted_range(
    request: &Request,
    size: u64,
    modified: Option<HttpDate>,
) -> Result<Option<Range<u64>>, Box<Answer>> {
    // The rest of a file that has changed would not fit the start that the client holds.
    let has_changed = header_of(request, header::IF_RANGE)
        .is_some_and(|known| modified.is_none() || known.parse().ok() != modified);
    let ranges =
        header_of(request, header::RANGE).and_then(|text| http_range_header::parse_range_header(text).ok());
    let Some(ranges) = ranges.filter(|ranges| ranges.len() == 1 && !has_changed) else { return Ok(None) };
    match ranges.validate(size) {
        Ok(ranges) => Ok(ranges.first().map(|range| *range.start()..range.end() + 1)),
        Err(_) => {
            let answer = refusal(StatusCode::RANGE_NOT_SATISFIABLE);
            Err(with_header(answer, header::CONTENT_RANGE, format!("bytes */{size}")).into())
        }
    }
}

fn send_file(
    m: &mut Machine,
    request: &Request,
    response: &Response,
    path: &Path,
    mut file: File,
    metadata: &Metadata,
) -> Outcome<()> {
    // The library panics on a time that it cannot write.
    let is_writable = |time: &SystemTime| {
        time.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|age| age.as_secs() < END_OF_DATES)
    };
    let modified = metadata.modified().ok().filter(is_writable).map(HttpDate::from);
    if let Some(modified) = modified {
        response.set_header(m, header::LAST_MODIFIED, &modified.to_string())?;
        let known =
            header_of(request, header::IF_MODIFIED_SINCE).and_then(|date| date.parse::<HttpDate>().ok());
        if known.is_some_and(|known| modified <= known) {
            return response.set_status(m, StatusCode::NOT_MODIFIED);
        }
    }
    let (size, name) = (metadata.len(), path.to_string_lossy());
    let part = match wanted_range(request, size, modified) {
        Ok(part) => part,
        Err(answer) => {
            response.replace(*answer);
            return Ok(());
        }
    };
    let unreadable = cannot::<io::Error>("read", &name);
    let content_type = match content_types::of_extension(path) {
        Some(known) => known,
        None => content_types::of_start(&waiting::read_chunk(&mut file).map_err(unreadable)?),
    };
    response.set_header(m, header::CONTENT_TYPE, content_type)?;
    response.set_header(m, header::ACCEPT_RANGES, "bytes")?;
    if let Some(Range { start, end }) = part {
        response.set_header(m, header::CONTENT_RANGE, &format!("bytes {start}-{}/{size}", end - 1))?;
        response.set_status(m, StatusCode::PARTIAL_CONTENT)?;
    }
    let Range { start, end } = part.unwrap_or(0..size);
    response.promise_length(end - start);
    file.seek(SeekFrom::Start(start)).map_err(unreadable)?;
    let mut left = file.take(if request.method() == Method::HEAD { 0 } else { end - start });
    while left.limit() > 0 {
        budget::work(1)?;
        let chunk = waiting::read_chunk(&mut left).map_err(unreadable)?;
        if chunk.is_empty() {
            return Err(failure!("`{name}` has become shorter while it was sent"));
        } else if let Err(signal) = response.write(m, &chunk) {
            // A download that the client gives up is no fault of the server's.
            return signal.into_caught().map(drop);
        }
    }
    Ok(())
}

words!(
    const FAMILY: Family = Family::new("Static files", Module::Http);

    /// Makes a handler that looks the whole path of a request up in a folder.
    #[word("new-static-handler", needs(FILES))]
    #[example("kind? new-static-handler %site", "Http-handler")]
    fn static_handler(m: &mut Machine, folder: FileUri) -> Outcome<Native> {
        Folder::native(m, Folder::KIND, &folder)
    }

    /// Names a folder, which `Handle` takes as a static handler.
    #[word("http-dir", needs(FILES))]
    #[example("kind? http-dir %site", "Go-http-dir")]
    fn http_dir(m: &mut Machine, folder: FileUri) -> Outcome<Native> {
        Folder::native(m, "Go-http-dir", &folder)
    }

    /// Gives a new static handler that first takes a prefix off the path.
    #[word("Strip-prefix", method_of(&[Folder::KIND]), needs(FILES))]
    #[example(r#"new-static-handler %site |Strip-prefix "/files/" |kind?"#, "Http-handler")]
    fn strip_prefix(m: &mut Machine, handler: Handle<Folder>, mut prefix: Text) -> Outcome<Native> {
        let inner = handler.get(m)?;
        prefix.push_str(&inner.prefix)?;
        Ok(Native::new(Folder { prefix, ..inner.clone() }, m.owner()))
    }
);
