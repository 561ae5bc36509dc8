//! Holding the library to the limits through the one thing that it asks of us: the bytes of the archive.
//!
//! Each read looks at the limits, and gives too little to unpack to much. A read at the start of a part tells that
//! the library is opening that part, which is then paid for first.

use std::cell::{Cell, OnceCell, RefCell};
use std::fmt::Display;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use memchr::memmem::{self, Finder};
use zip::ZipArchive;

use super::survey::Part;
use crate::budget::{self, Charge};
use crate::eval::{Outcome, Signal, failure, waiting};
use crate::value::Map;
use crate::words::unstoppable::{allow, nanoseconds};

const MAX_UNPACKED: usize = 1 << 30;
const MERGE_TAG: &[u8] = b"mergeCell";
/// The most bytes of one read. They unpack to a megabyte at most.
const SIP: usize = 1 << 10;
/// What starts an entry of the archive's directory, and about what is held for one, by us and by the library.
const ENTRY_MARK: &[u8] = b"PK\x01\x02";
const ENTRY_COST: usize = 1 << 10;

pub fn unreadable(error: impl Display) -> Signal {
    failure!("cannot read the data as an xlsx workbook: {:.200}", error.to_string())
}

/// What unpacking the whole archive once has shown.
#[derive(Default)]
pub struct Survey {
    pub unpacked: usize,
    /// Looking for merged cells takes another reading of the sheet.
    pub may_have_merges: bool,
}

#[derive(Default)]
pub struct Meter<'d> {
    data: &'d [u8],
    /// By where their bytes start. Several can claim the same place.
    parts: OnceCell<Map<u64, Vec<Part>>>,
    /// Whether the library has read what it keeps, so that any other part is a sheet.
    is_at_sheets: Cell<bool>,
    /// The start of the sheet that has been paid for.
    sheet: Cell<Option<u64>>,
    longest_referred: Cell<usize>,
    charge: Charge,
    stop: RefCell<Option<Signal>>,
}

pub struct Metered<'d> {
    meter: &'d Meter<'d>,
    bytes: Cursor<&'d [u8]>,
    is_for_library: bool,
}

impl<'d> Meter<'d> {
    pub fn new(data: &'d [u8]) -> Self {
        Self { data, ..Self::default() }
    }

    pub fn reader(&self) -> Metered<'_> {
        Metered { meter: self, bytes: Cursor::new(self.data), is_for_library: true }
    }

    pub fn turn_to_sheets(&self) {
        self.is_at_sheets.set(true);
    }

    /// The reason for which a read has failed, if one has.
    pub fn verdict(&self) -> Outcome<()> {
        self.stop.take().map_or(Ok(()), Err)
    }

    fn archive(&self) -> Outcome<ZipArchive<Metered<'_>>> {
        ZipArchive::new(Metered { is_for_library: false, ..self.reader() }).map_err(unreadable)
    }

    fn pay(&self, bytes: usize) -> Outcome<()> {
        budget::reserve(bytes)?;
        self.charge.add(bytes);
        Ok(())
    }

    pub fn survey(&self) -> Outcome<Survey> {
        let name_len = |at: usize| {
            self.data.get(at + 28..at + 30).map_or(0, |len| usize::from(len[0]) | usize::from(len[1]) << 8)
        };
        let (entries, names) = memmem::find_iter(self.data, ENTRY_MARK)
            .fold((0_usize, 0_usize), |(count, names), at| (count + 1, names.saturating_add(name_len(at))));
        self.pay(
            entries.saturating_mul(ENTRY_COST).saturating_add(names.min(self.data.len()).saturating_mul(8)),
        )?;
        let (mut archive, mut parts) = (self.archive()?, Map::<u64, Vec<Part>>::default());
        let (mut survey, merge_tag, mut window) = (Survey::default(), Finder::new(MERGE_TAG), Vec::new());
        for index in 0..archive.len() {
            let (mut file, mut part) =
                (archive.by_index(index).map_err(unreadable)?, Part { index, ..Part::default() });
            loop {
                // The end of the last chunk stays, since a tag may lie across two.
                window.drain(..window.len().saturating_sub(MERGE_TAG.len()));
                let count =
                    file.by_ref().take(waiting::CHUNK as u64).read_to_end(&mut window).map_err(unreadable)?;
                budget::work(1 + count / 64)?;
                (part.size, survey.unpacked) = (part.size + count, survey.unpacked + count);
                if count == 0 {
                    break;
                } else if survey.unpacked > MAX_UNPACKED {
                    return Err(failure!("the workbook unpacks to more than 1 GiB"));
                }
                part.tags += memchr::memchr_iter(b'<', &window).count();
                survey.may_have_merges |= merge_tag.find(&window).is_some();
            }
            if let Some(start) = file.data_start().filter(|_| part.size > 0) {
                parts.entry(start).or_default().push(part);
            }
        }
        self.parts.get_or_init(|| parts);
        Ok(survey)
    }

    fn before_read(&self, at: u64) -> Outcome<()> {
        let Some(parts) = self.parts.get().and_then(|parts| parts.get(&at)) else { return Ok(()) };
        if self.is_at_sheets.get() && self.sheet.replace(Some(at)) == Some(at) {
            return Ok(());
        }
        parts.iter().try_for_each(|&part| {
            if self.is_at_sheets.get() { self.pay_for_sheet(part) } else { self.pay_to_keep(part) }
        })
    }

    fn pay_for_sheet(&self, part: Part) -> Outcome<()> {
        // Most sheets fit at their worst, and need no closer look.
        if budget::has_room_for(part.most_as_sheet()) {
            return Ok(());
        }
        self.pay(part.as_sheet(self.archive()?.by_index(part.index).map_err(unreadable)?)?)
    }

    fn pay_to_keep(&self, part: Part) -> Outcome<()> {
        budget::reserve(part.least_cost())?;
        let kept = part.kept(self.archive()?.by_index(part.index).map_err(unreadable)?)?;
        self.longest_referred.update(|longest| longest.max(kept.longest_referred));
        let copies = kept.referrers.saturating_mul(self.longest_referred.get());
        self.pay(kept.bytes.saturating_add(copies.saturating_mul(2)))?;
        allow(
            nanoseconds([(copies, 5)]),
            format_args!("reading {} styles or sheets with such long texts", kept.referrers),
        )
    }
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (meter, len) = (self.meter, buffer.len().min(SIP));
        if meter.stop.borrow().is_none() {
            budget::touch(len << 6);
            let paid = if self.is_for_library { meter.before_read(self.bytes.position()) } else { Ok(()) };
            if let Err(signal) = paid.and_then(|()| Ok(budget::checkpoint()?)) {
                meter.stop.borrow_mut().get_or_insert(signal);
            }
        }
        if meter.stop.borrow().is_some() {
            Err(io::ErrorKind::Other.into())
        } else {
            self.bytes.read(&mut buffer[..len])
        }
    }
}

impl Seek for Metered<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}
