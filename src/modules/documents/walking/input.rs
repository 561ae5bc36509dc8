//! A reader as a stream of UTF-8 for a parser, in constant memory.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::walker::Shared;
use crate::budget;
use crate::eval::{Outcome, Signal, failure};
use crate::modules::documents::encoding::Charmap;
use crate::modules::streams::Source;

/// A declaration of the encoding is looked for in this many bytes.
const PROLOGUE: usize = 1024;

/// What the input and the loop around the parser tell each other.
#[derive(Default)]
pub struct Progress {
    /// Why the input has stopped. The parser sees only an I/O error.
    pub stop: Cell<Option<Signal>>,
    pub lines_passed: Cell<usize>,
    /// The bytes that the parser has been handed since its last event, and so may be holding.
    pub held: Cell<usize>,
}

enum Decoding {
    Unicode(Decoder),
    Lossy(Decoder),
    Bytes(Box<Charmap>),
}

pub struct Input<'a, 'm> {
    m: Shared<'a, 'm>,
    source: Source,
    progress: &'a Progress,
    decoding: Decoding,
    text: String,
    taken: usize,
    is_at_end: bool,
    /// Whether bytes that do not fit the encoding follow `text`.
    is_spoilt: bool,
}

/// Whether it is the reader of a string, which has been decoded already.
fn is_text(source: &Source) -> bool {
    matches!(source, Source::Chunks(name, ..) if name.as_str() == "string")
}

fn declared_encoding(start: &[u8]) -> Option<&str> {
    let declaration = start.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration)
        .ok()
        .filter(|it| it.starts_with(char::is_whitespace))?
        .split_once("encoding")?;
    rest.split(['"', '\'']).nth(1)
}

fn decoding_named(label: &str) -> Outcome<Decoding> {
    let name = label.to_ascii_lowercase();
    let is_iso = name.starts_with("iso-8859-");
    match Encoding::for_label(name.as_bytes()) {
        Some(known) if known == UTF_8 || name == "us-ascii" => Ok(Decoding::Unicode(UTF_8.new_decoder())),
        Some(known) if is_iso && known.is_single_byte() => {
            Ok(Decoding::Bytes(Charmap::of(known).with_controls().into()))
        }
        Some(known) if name.starts_with("windows-125") || name == "koi8-r" => {
            Ok(Decoding::Bytes(Charmap::of(known).into()))
        }
        _ => Err(failure!("the XML declares the encoding \"{label:.40}\" in line 1, which cannot be read")),
    }
}

impl<'a, 'm> Input<'a, 'm> {
    fn new(m: Shared<'a, 'm>, source: Source, progress: &'a Progress, decoding: Decoding) -> Self {
        Self {
            m,
            source,
            progress,
            decoding,
            text: String::new(),
            taken: 0,
            is_at_end: false,
            is_spoilt: false,
        }
    }

    /// No HTML is malformed, so a bad byte becomes U+FFFD.
    pub fn of_html(m: Shared<'a, 'm>, source: Source, progress: &'a Progress) -> Self {
        Self::new(m, source, progress, Decoding::Lossy(UTF_8.new_decoder_with_bom_removal()))
    }

    pub fn of_xml(m: Shared<'a, 'm>, source: Source, progress: &'a Progress) -> Outcome<Self> {
        // This decoder obeys a byte-order mark, and a declaration after such a mark is not seen.
        let mut input = Self::new(m, source, progress, Decoding::Unicode(UTF_8.new_decoder()));
        let mut start = Vec::new();
        while !input.is_at_end && start.len() < PROLOGUE && !start.contains(&b'>') {
            start.extend(input.read_chunk()?);
        }
        if let Some(label) = declared_encoding(&start).filter(|_| !is_text(&input.source)) {
            input.decoding = decoding_named(label)?;
        }
        input.decode(&start);
        Ok(input)
    }

    fn read_chunk(&mut self) -> Outcome<Vec<u8>> {
        let chunk = self.source.read_chunk(&mut self.m.borrow_mut())?;
        self.is_at_end = chunk.is_empty();
        // The HTML tokenizer turns a NUL into three bytes.
        self.progress.held.update(|held| held + chunk.len() + 2 * memchr::memchr_iter(0, &chunk).count());
        budget::reserve_text(self.progress.held.get())?;
        Ok(chunk)
    }

    fn decode(&mut self, bytes: &[u8]) {
        let text = &mut self.text;
        text.clear();
        // Room for the worst case, with what the decoder has kept of the last chunk.
        text.reserve(3 * (bytes.len() + 8));
        self.taken = 0;
        match &mut self.decoding {
            Decoding::Lossy(decoder) => _ = decoder.decode_to_string(bytes, text, self.is_at_end),
            Decoding::Unicode(decoder) => {
                let (result, _) = decoder.decode_to_string_without_replacement(bytes, text, self.is_at_end);
                self.is_spoilt = result != DecoderResult::InputEmpty;
            }
            Decoding::Bytes(charmap) => {
                text.extend(bytes.iter().map(|&byte| charmap.character(byte)));
                if let Some(at) = text.find(char::REPLACEMENT_CHARACTER) {
                    text.truncate(at);
                    self.is_spoilt = true;
                }
            }
        }
    }

    fn refill(&mut self) -> Outcome<()> {
        while self.taken == self.text.len() && (self.is_spoilt || !self.is_at_end) {
            if self.is_spoilt {
                let line = self.progress.lines_passed.get() + 1;
                return Err(failure!("malformed XML in line {line}: the bytes do not fit the encoding"));
            }
            let chunk = self.read_chunk()?;
            self.decode(&chunk);
        }
        Ok(())
    }
}

impl BufRead for Input<'_, '_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken == self.text.len()
            && let Err(signal) = self.refill()
        {
            self.progress.stop.set(Some(signal));
            return Err(io::ErrorKind::Other.into());
        }
        Ok(&self.text.as_bytes()[self.taken..])
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        let passed = &self.text.as_bytes()[self.taken..][..count];
        self.progress
            .lines_passed
            .update(|lines| lines + passed.iter().filter(|&&byte| byte == b'\n').count());
        self.taken += count;
    }
}

impl Read for Input<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
