//! Reading line by line, with only the current line and one chunk in memory.
//!
//! Lines are cut before they are decoded, so what was read ahead can be handed back to the source as it came.

use std::cell::Cell;

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::{Collected, Decoding, Source, input};
use crate::budget;
use crate::eval::{Machine, Outcome};
use crate::value::Text;

/// What the lines so far have shown.
#[derive(Clone, Copy, Default)]
struct Progress {
    decoding: Decoding,
    /// Whether a lone CR ends a line. The first line end decides.
    ends_at_cr: Option<bool>,
    lines: usize,
}

thread_local! {
    /// Standard input is one text, however many words read lines from it.
    static INPUT: Cell<Progress> = Cell::default();
}

pub struct Lines<'s> {
    source: &'s Source,
    progress: Progress,
    ahead: Collected,
    /// Where the next line starts in `ahead`.
    start: usize,
}

impl<'s> Lines<'s> {
    pub fn new(source: &'s Source, decoding: Decoding) -> Self {
        let progress = Progress { decoding: decoding.or(source.decoding()), ..Progress::default() };
        Self { source, progress, ahead: Collected::default(), start: 0 }
    }

    pub fn next(&mut self, m: &mut Machine) -> Outcome<Option<Text>> {
        if !matches!(self.source, Source::Input) {
            return self.read_line(m);
        }
        let (own, shared) = (self.progress.decoding, INPUT.get());
        self.progress = Progress { decoding: own.or(shared.decoding), ..shared };
        let line = self.read_line(m);
        INPUT.set(self.progress);
        self.hand_back();
        line
    }

    fn read_line(&mut self, m: &mut Machine) -> Outcome<Option<Text>> {
        budget::work(1)?;
        if self.progress.lines == 0 {
            while matches!(self.rest(), [] | [0xef | 0xfe | 0xff] | [0xef, 0xbb]) && self.read_more(m)? {}
            self.start += self.progress.decoding.take_mark(&self.ahead[self.start..]);
        }
        let [cr, lf]: [&[u8]; 2] = match self.progress.decoding.encoding {
            Some(encoding) if encoding == UTF_16LE => [b"\r\0", b"\n\0"],
            Some(encoding) if encoding == UTF_16BE => [b"\0\r", b"\0\n"],
            _ => [b"\r", b"\n"],
        };
        let (unit, mut len) = (lf.len(), 0);
        let end_len = loop {
            let unseen = &self.rest()[len..];
            len += match unit {
                1 => memchr::memchr2(b'\r', b'\n', unseen).unwrap_or(unseen.len()),
                _ => unit * unseen.chunks_exact(unit).take_while(|&it| it != cr && it != lf).count(),
            };
            let end = &self.rest()[len..];
            let (is_cr, is_lf) = (end.starts_with(cr), end.starts_with(lf));
            if !is_lf && end.len() < 2 * unit && self.read_more(m)? {
                continue;
            }
            let is_crlf = is_cr && self.rest()[len + unit..].starts_with(lf);
            if !is_cr && !is_lf {
                len = self.rest().len();
                break 0;
            }
            let is_lone_cr = is_cr && !is_crlf;
            if *self.progress.ends_at_cr.get_or_insert(is_lone_cr) || !is_lone_cr {
                break if is_crlf { 2 * unit } else { unit };
            }
            len += unit;
        };
        if len + end_len == 0 {
            return Ok(None);
        }
        let line = &self.ahead[self.start..][..len];
        self.start += len + end_len;
        self.progress.lines += 1;
        budget::reserve_text(len)?;
        Ok(Some(
            self.progress.decoding.decode(line, self.source.name(), self.progress.lines)?.as_ref().into(),
        ))
    }

    fn rest(&self) -> &[u8] {
        &self.ahead[self.start..]
    }

    /// Tells whether there was more.
    fn read_more(&mut self, m: &mut Machine) -> Outcome<bool> {
        let chunk = match self.source {
            Source::Input => input::read_chunk(m, true)?,
            source => source.read_chunk(m)?,
        };
        self.ahead.drop_front(std::mem::take(&mut self.start));
        self.ahead.push(&chunk)?;
        Ok(!chunk.is_empty())
    }

    fn hand_back(&mut self) {
        self.source.unread(self.rest());
        self.start = self.ahead.len();
    }
}

impl Drop for Lines<'_> {
    fn drop(&mut self) {
        self.hand_back();
    }
}
