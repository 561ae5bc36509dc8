//! Readers and writers.

mod collected;
pub mod decoding;
mod input;
mod lines;

use std::cell::RefCell;
use std::io::{Seek, Write};
use std::rc::Rc;

pub use collected::Collected;
pub use decoding::Decoding;
use lines::Lines;

use crate::budget;
use crate::eval::waiting;
use crate::eval::{Action, Capability, Machine, Outcome, failure, words, wrong_type};
use crate::eval::{Handle, handles};
use crate::modules::ENVIRONMENT;
use crate::modules::files::open::OpenFile;
use crate::modules::support::paths::FileUri;
use crate::modules::support::platform;
use crate::value::{Items, Native, Text, Value};

const READER: &[&str] = &["reader"];
const SOURCES: &[&str] = &["file-uri", "file", "reader"];

/// The rest of a string or of the body of a response.
pub struct Chunks {
    unread: Vec<u8>,
    rest: Rc<NextChunk>,
}

/// Gives the next chunk, which is not empty, or none at the end. Other tasks may run meanwhile, and read too.
type NextChunk = dyn Fn(&mut Machine) -> Outcome<Option<Vec<u8>>>;

/// What a reader reads.
#[derive(Clone)]
pub enum Source {
    File(OpenFile),
    Input,
    /// A string or the body of a response, by name. There are no chunks once it is closed.
    Chunks(Text, Rc<RefCell<Option<Chunks>>>, Decoding),
}

/// Where a writer writes.
#[derive(Clone)]
pub enum Sink {
    File(OpenFile),
    Output,
    ErrorOutput,
}

handles! { Source: "reader", Sink: "writer" }

impl Source {
    pub fn of_chunks(name: Text, next: impl Fn(&mut Machine) -> Outcome<Option<Vec<u8>>> + 'static) -> Self {
        let chunks = Chunks { unread: Vec::new(), rest: Rc::new(next) };
        Self::Chunks(name, Rc::new(RefCell::new(Some(chunks))), Decoding::default())
    }

    /// The same chunks, in the encoding that a server has named.
    #[cfg_attr(not(feature = "http"), expect(dead_code, reason = "only a response has a charset"))]
    pub fn with_charset(self, label: &str) -> Self {
        match self {
            Self::Chunks(name, chunks, _) => Self::Chunks(name, chunks, Decoding::of_charset(label)),
            other => other,
        }
    }

    /// That of a file or a reader, or a path, which is opened.
    pub fn open(m: &mut Machine, source: &Value) -> Outcome<Self> {
        match source {
            Value::Uri(uri) if uri.is_file() => {
                m.require(Capability::Files)?;
                OpenFile::open(m, &FileUri(uri.body.clone())).map(Self::File)
            }
            Value::Native(_) => Self::of(m, source),
            other => Err(wrong_type("source", "file uri, file or reader", other)),
        }
    }

    fn name(&self) -> &str {
        match self {
            Self::File(OpenFile { path: name, .. }) | Self::Chunks(name, ..) => name,
            Self::Input => input::NAME,
        }
    }

    fn decoding(&self) -> Decoding {
        if let Self::Chunks(.., decoding) = self { *decoding } else { Decoding::default() }
    }

    /// Takes back the end of what was read. A pipe or a closed file cannot.
    fn unread(&self, bytes: &[u8]) {
        match self {
            _ if bytes.is_empty() => {}
            Self::File(file) => drop(file.attempt("read", |file| file.seek_relative(-(bytes.len() as i64)))),
            Self::Input => input::unread(bytes),
            Self::Chunks(_, chunks, _) => {
                if let Some(chunks) = &mut *chunks.borrow_mut() {
                    chunks.unread.splice(..0, bytes.iter().copied());
                }
            }
        }
    }

    /// That of a file or a reader.
    pub fn of(m: &Machine, value: &Value) -> Outcome<Self> {
        match (Handle::<OpenFile>::of(value), Handle::<Self>::of(value)) {
            (Some(file), _) => Ok(Self::File(file.get(m)?.clone())),
            (_, Some(reader)) => Ok(reader.get(m)?.clone()),
            _ => Err(wrong_type("from", "file or reader", value)),
        }
    }

    /// Gives no bytes only at the end.
    pub fn read_chunk(&self, m: &mut Machine) -> Outcome<Vec<u8>> {
        let chunk = match self {
            Self::File(file) => {
                m.require(Capability::Files)?;
                if file.is_stream {
                    m.flush()?;
                    m.wait_until(|patience| {
                        file.attempt("read", |file| Ok(platform::is_readable(file, patience))).unwrap_or(true)
                    })?;
                }
                file.attempt("read", |file| waiting::read_chunk(file))?
            }
            Self::Input => input::read_chunk(m, false)?,
            Self::Chunks(name, chunks, _) => {
                let open = chunks
                    .borrow_mut()
                    .as_mut()
                    .map(|chunks| (std::mem::take(&mut chunks.unread), chunks.rest.clone()));
                let (unread, next) =
                    open.ok_or_else(|| failure!("cannot read `{name:.300}`: it is closed"))?;
                if unread.is_empty() { next(m)?.unwrap_or_default() } else { unread }
            }
        };
        budget::touch(chunk.len());
        budget::work(1)?;
        Ok(chunk)
    }

    fn for_each_chunk(
        &self,
        m: &mut Machine,
        mut take: impl FnMut(&mut Machine, &[u8]) -> Outcome<()>,
    ) -> Outcome<()> {
        loop {
            match self.read_chunk(m)? {
                chunk if chunk.is_empty() => return Ok(()),
                chunk => take(m, &chunk)?,
            }
        }
    }

    pub fn read_all(&self, m: &mut Machine) -> Outcome<Collected> {
        let mut all = Collected::default();
        if let Self::File(file @ OpenFile { is_stream: false, .. }) = self {
            let left = file
                .attempt("read", |file| Ok(file.metadata()?.len().saturating_sub(file.stream_position()?)))?;
            all.reserve(usize::try_from(left).unwrap_or(usize::MAX))?;
        }
        self.for_each_chunk(m, |_, chunk| Ok(all.push(chunk)?))?;
        Ok(all)
    }

    pub fn read_text(&self, m: &mut Machine) -> Outcome<Text> {
        self.read_decoded(m, Decoding::default())
    }

    pub fn read_decoded(&self, m: &mut Machine, decoding: Decoding) -> Outcome<Text> {
        self.read_all(m)?.decoded(self.name(), decoding.or(self.decoding()))
    }

    fn read_lines(&self, m: &mut Machine, decoding: Decoding) -> Outcome<Items> {
        let (mut lines, mut all) = (Lines::new(self, decoding), Items::default());
        while let Some(line) = lines.next(m)? {
            all.push(line.into())?;
        }
        Ok(all)
    }

    fn for_each_line(&self, m: &mut Machine, decoding: Decoding, action: &Action) -> Outcome {
        let (mut lines, mut last) = (Lines::new(self, decoding), Value::Void);
        while let Some(line) = lines.next(m)? {
            // A collection that the next round changes in place must have no second holder.
            last.discard();
            last = action.apply(m, line.into())?;
        }
        Ok(last)
    }

    /// Streams the rest into a file, a writer or the answer of a server.
    pub fn copy_into(&self, m: &mut Machine, to: &Value) -> Outcome<()> {
        #[cfg(feature = "server")]
        if let Some(answer) = Handle::<crate::modules::server::Writer>::of(to) {
            let answer = answer.get(m)?;
            answer.write(m, &[])?;
            return self.for_each_chunk(m, |m, chunk| answer.write(m, chunk));
        }
        self.copy_to(m, &Sink::of(m, to)?)
    }

    pub fn copy_to(&self, m: &mut Machine, sink: &Sink) -> Outcome<()> {
        // Captured output is text, so a character must not be cut between two chunks.
        if matches!(sink, Sink::Output) && m.is_capturing() {
            return self.read_all(m).and_then(|all| sink.write(m, &all));
        }
        self.for_each_chunk(m, |m, chunk| sink.write(m, chunk))
    }

    /// Standard input stays open.
    pub fn close(&self) -> Outcome<()> {
        match self {
            Self::File(file) => file.close()?,
            Self::Chunks(_, chunks, _) => drop(chunks.take()),
            Self::Input => {}
        }
        Ok(())
    }
}

impl Sink {
    /// That of a file or a writer.
    pub fn of(m: &Machine, value: &Value) -> Outcome<Self> {
        match (Handle::<OpenFile>::of(value), Handle::<Self>::of(value)) {
            (Some(file), _) => Ok(Self::File(file.get(m)?.clone())),
            (_, Some(writer)) => Ok(writer.get(m)?.clone()),
            _ => Err(wrong_type("to", "file or writer", value)),
        }
    }

    pub fn write(&self, m: &mut Machine, bytes: &[u8]) -> Outcome<()> {
        match self {
            Self::File(file) => {
                m.require(Capability::Files)?;
                if file.is_stream {
                    m.flush()?;
                }
                file.attempt("write", |file| file.write_all(bytes))
            }
            Self::Output => m.print_bytes(bytes),
            Self::ErrorOutput => m.print_error(bytes),
        }
    }
}

words!(
    const FAMILY: Family = Family::new("Readers and writers", Module::Io);

    /// Gives a reader over a string.
    #[word("reader")]
    #[example(r#"reader "rye" |Read\string"#, r#""rye""#)]
    fn string_reader(m: &mut Machine, text: Text) -> Native {
        let starts = RefCell::new((0..text.len()).step_by(waiting::CHUNK));
        let chunks = move |_: &mut Machine| {
            let chunk =
                |start: usize| text.as_bytes()[start..text.len().min(start + waiting::CHUNK)].to_vec();
            Ok(starts.borrow_mut().next().map(chunk))
        };
        Native::new(Source::of_chunks("string".into(), chunks), m.owner())
    }

    /// Gives the reader on standard input.
    #[word("stdin", needs(ENVIRONMENT))]
    #[example("kind? stdin", "reader")]
    fn standard_input(m: &mut Machine) -> Native {
        Native::new(Source::Input, m.owner())
    }

    /// Gives the writer on standard output.
    #[word("stdout")]
    #[example(r#"capture-stdout { stdout .Write "rye" }"#, r#""rye""#)]
    fn standard_output(m: &mut Machine) -> Native {
        Native::new(Sink::Output, m.owner())
    }

    /// Gives the writer on standard error.
    #[word("stderr")]
    #[example("kind? stderr", "writer")]
    fn standard_error(m: &mut Machine) -> Native {
        Native::new(Sink::ErrorOutput, m.owner())
    }

    /// Prints a prompt and reads a line of standard input, which is empty at the end.
    #[word("input", needs(ENVIRONMENT))]
    #[example(r#"ask-name: does { input "Name: " } , type? ?ask-name"#, "function")]
    fn read_line(m: &mut Machine, prompt: &str) -> Outcome<Text> {
        m.print(prompt)?;
        Ok(Lines::new(&Source::Input, Decoding::default()).next(m)?.unwrap_or_default())
    }

    /// Runs a block with each line of a path, a file or a reader injected. It holds only one line at a time.
    #[word("for\\lines", code("action"))]
    #[example(r#"n:: 0 , for\lines reader "1\n2\n" { .integer + n ::n }"#, "3")]
    fn for_lines(m: &mut Machine, source: &Value, action: Action) -> Outcome {
        Source::open(m, source)?.for_each_line(m, Decoding::default(), &action)
    }

    /// As `for\lines`, with the options `encoding` and `lossy`.
    #[word("for\\lines\\with", code("options"), code("action"))]
    #[example(r#"for\lines\with reader "é" { encoding: "windows-1252" } { .length? }"#, "2")]
    fn for_lines_with(m: &mut Machine, source: &Value, options: &Value, action: Action) -> Outcome {
        let decoding = Decoding::of_options(m, options)?;
        Source::open(m, source)?.for_each_line(m, decoding, &action)
    }

    /// Reads all of a path, a file or a reader as text, with the options `encoding` and `lossy`.
    #[word("Read\\with", method_of(SOURCES), code("options"))]
    #[example(r#"Read\with reader "é" { encoding: "windows-1252" }"#, r#""Ã©""#)]
    fn read_with(m: &mut Machine, source: &Value, options: &Value) -> Outcome<Text> {
        let decoding = Decoding::of_options(m, options)?;
        Source::open(m, source)?.read_decoded(m, decoding)
    }

    /// Reads a path, a file or a reader as a block of lines, without their line ends.
    #[word("Read\\lines", method_of(SOURCES))]
    #[example(r#"Read\lines reader "a\nb\n""#, r#"{ "a" "b" }"#)]
    fn read_lines(m: &mut Machine, source: &Value) -> Outcome<Items> {
        Source::open(m, source)?.read_lines(m, Decoding::default())
    }

    /// As `Read\lines`, with the options `encoding` and `lossy`.
    #[word("Read\\lines\\with", method_of(SOURCES), code("options"))]
    #[example(r#"Read\lines\with reader "a\nb" { lossy: true }"#, r#"{ "a" "b" }"#)]
    fn read_lines_with(m: &mut Machine, source: &Value, options: &Value) -> Outcome<Items> {
        let decoding = Decoding::of_options(m, options)?;
        Source::open(m, source)?.read_lines(m, decoding)
    }

    /// Reads all that is left of a reader.
    #[word("Read\\string", method_of(READER))]
    #[example(r#"r: reader "rye" , [ Read\string r Read\string r ]"#, r#"{ "rye" "" }"#)]
    fn read_string(m: &mut Machine, reader: Handle<Source>) -> Outcome<Text> {
        reader.get(m)?.read_text(m)
    }

    /// Streams the rest of a reader into a file or writer, and gives the reader.
    #[word("Copy", method_of(READER))]
    #[example(r#"capture-stdout { reader "rye" |Copy stdout }"#, r#""rye""#)]
    fn copy(m: &mut Machine, from: Handle<Source>, to: &Value) -> Outcome<Handle<Source>> {
        from.get(m)?.copy_into(m, to).map(|()| from)
    }

    /// Closes a reader.
    #[word("Close", method_of(READER))]
    #[example(r#"reader "rye" |Close"#, r#""""#)]
    fn close(m: &mut Machine, reader: Handle<Source>) -> Outcome<&'static str> {
        reader.get(m)?.close().map(|()| "")
    }

    /// Writes a string to a writer, and gives the writer.
    #[word("Write", method_of(&["writer"]))]
    #[example(r#"capture-stdout { stdout |Write "a" |Write "b" }"#, r#""ab""#)]
    fn write(m: &mut Machine, writer: Handle<Sink>, text: &str) -> Outcome<Handle<Sink>> {
        writer.get(m)?.write(m, text.as_bytes()).map(|()| writer)
    }
);
