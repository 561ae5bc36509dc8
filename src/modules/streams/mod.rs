//! Readers and writers.

mod collected;
mod input;

use std::cell::RefCell;
use std::io::{Seek, Write};
use std::rc::Rc;

pub use collected::Collected;

use crate::budget;
use crate::eval::waiting;
use crate::eval::{Capability, Machine, Outcome, failure, words, wrong_type};
use crate::modules::ENVIRONMENT;
use crate::modules::files::open::OpenFile;
use crate::modules::support::handle::{Handle, handles};
use crate::modules::support::platform;
use crate::value::{Native, Text, Value};

const READER: &[&str] = &["reader"];

type Chunks = Box<dyn Iterator<Item = Outcome<Vec<u8>>>>;

/// What a reader reads.
#[derive(Clone)]
pub enum Source {
    File(OpenFile),
    Input,
    /// A string or the body of a response, by name. There are no chunks once it is closed.
    Chunks(Text, Rc<RefCell<Option<Chunks>>>),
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
    /// None of the chunks may be empty.
    pub fn of_chunks(name: Text, chunks: impl Iterator<Item = Outcome<Vec<u8>>> + 'static) -> Self {
        Self::Chunks(name, Rc::new(RefCell::new(Some(Box::new(chunks)))))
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
    fn read_chunk(&self, m: &mut Machine) -> Outcome<Vec<u8>> {
        let chunk = match self {
            Self::File(file) => {
                m.require(Capability::Files)?;
                if file.is_stream {
                    m.flush()?;
                    file.attempt("read", |file| {
                        Ok(waiting::until(|| platform::is_readable(file, waiting::NAP)))
                    })??;
                }
                file.attempt("read", |file| waiting::read_chunk(file))?
            }
            Self::Input => input::read_chunk(m, None)?,
            Self::Chunks(name, chunks) => match &mut *chunks.borrow_mut() {
                Some(chunks) => chunks.next().transpose()?.unwrap_or_default(),
                None => return Err(failure!("cannot read `{name:.300}`: it is closed")),
            },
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
        self.read_all(m)?.into_text(match self {
            Self::File(OpenFile { path: name, .. }) | Self::Chunks(name, _) => name,
            Self::Input => input::NAME,
        })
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
            Self::Chunks(_, chunks) => drop(chunks.take()),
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
        let starts = (0..text.len()).step_by(waiting::CHUNK);
        let chunks = starts
            .map(move |start| Ok(text.as_bytes()[start..text.len().min(start + waiting::CHUNK)].to_vec()));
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
        let mut line = Collected::default();
        while !line.ends_with(b"\n") {
            match input::read_chunk(m, Some(b'\n'))? {
                chunk if chunk.is_empty() => break,
                chunk => line.push(&chunk)?,
            }
        }
        Ok(line.into_text(input::NAME)?.lines().next().unwrap_or_default().into())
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
        from.get(m)?.copy_to(m, &Sink::of(m, to)?).map(|()| from)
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
