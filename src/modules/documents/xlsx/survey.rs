//! What the library will hold for a part of a workbook, found by reading that part first.

use std::io::{self, BufReader, Read};

use quick_xml::Reader;
use quick_xml::events::Event;

use crate::budget::{self, Refusal};
use crate::modules::documents::MAX_DEPTH;

/// What a tag may add to the lists that the library keeps.
const TAG_COST: usize = 16;
/// A style, a font, a sheet or the like, in a vector that doubles.
const RECORD_COST: usize = 512;
const MERGE_COST: usize = 32;

/// What unpacking a part has shown.
#[derive(Clone, Copy, Default)]
pub struct Part {
    pub index: usize,
    pub size: usize,
    pub tags: usize,
}

/// The cost of a part that is kept whole: the shared strings, the styles, or the list of sheets and names.
#[derive(Default)]
pub struct Kept {
    pub bytes: usize,
    /// Styles and sheets. Each gets its own copies of the texts that it refers to, which may be in another part.
    pub referrers: usize,
    /// The longest tag that may have such a text.
    pub longest_referred: usize,
}

impl Part {
    /// The least that it costs to keep, which is enough to read any one of its tags.
    pub fn least_cost(self) -> usize {
        self.size.saturating_add(self.tags.saturating_mul(TAG_COST))
    }

    /// The most that it can cost as a sheet: a cell's text and the buffers for it.
    pub fn most_as_sheet(self) -> usize {
        self.size.saturating_mul(3)
    }

    pub fn kept(self, xml: impl Read) -> Result<Kept, Refusal> {
        let (mut reader, mut buffer) = (Reader::from_reader(BufReader::new(xml)), Vec::new());
        let config = reader.config_mut();
        (config.check_end_names, config.allow_unmatched_ends) = (false, true);
        let (mut kept, mut longest) = (Kept { bytes: self.least_cost(), ..Kept::default() }, 0);
        loop {
            buffer.clear();
            match reader.read_event_into(&mut buffer) {
                Ok(Event::Start(tag) | Event::Empty(tag)) => match tag.local_name().as_ref() {
                    "xf" | "sheet" => {
                        kept.referrers += 1;
                        kept.bytes = kept.bytes.saturating_add(RECORD_COST);
                    }
                    "si" | "t" | "r" | "definedName" => {}
                    name => {
                        let is_record =
                            matches!(name, "font" | "fill" | "border" | "numFmt" | "Relationship");
                        kept.bytes = kept.bytes.saturating_add(if is_record { RECORD_COST } else { 0 });
                        if matches!(name, "name" | "rFont" | "family" | "scheme" | "numFmt" | "Relationship")
                        {
                            kept.longest_referred = kept.longest_referred.max(tag.len());
                        }
                    }
                },
                // The library stops at a fault too.
                Ok(Event::Eof) | Err(_) => break,
                Ok(_) => {}
            }
            longest = buffer.len().max(longest);
            budget::touch(buffer.len());
            budget::work(1)?;
        }
        kept.bytes = kept.bytes.saturating_add(2 * longest);
        Ok(kept)
    }

    /// A sheet is read a cell at a time, so it costs what its longest cell does, and its merges.
    pub fn as_sheet(self, xml: impl Read) -> Result<usize, Refusal> {
        let (mut reader, mut buffer) = (Reader::from_reader(BufReader::new(Rationed(xml, 0))), Vec::new());
        let (mut depth, mut cell, mut longest, mut merges) = (0, None, 0_usize, 0_usize);
        loop {
            buffer.clear();
            reader.get_mut().get_mut().1 = 0;
            let start = cell.map_or(reader.buffer_position(), |(_, start)| start);
            let event = reader.read_event_into(&mut buffer);
            if let Ok(Event::Start(tag) | Event::Empty(tag)) = &event {
                merges += usize::from(tag.local_name().as_ref() == "mergeCell");
            }
            match event {
                // The names of the open tags are held too.
                Ok(Event::Start(tag)) if depth < MAX_DEPTH && tag.name().0.len() < 256 => {
                    cell = cell.or((tag.local_name().as_ref() == "c").then_some((depth, start)));
                    depth += 1;
                }
                // Where the tags do not nest, nothing says where the library takes a cell to end.
                Ok(Event::Start(_)) | Err(_) => return Ok(self.most_as_sheet()),
                Ok(Event::End(_)) => {
                    depth -= 1;
                    cell = cell.filter(|(around, _)| *around < depth);
                }
                Ok(Event::Eof) => {
                    return Ok(longest.saturating_mul(3).saturating_add(merges.saturating_mul(MERGE_COST)));
                }
                Ok(_) => {}
            }
            longest = ((reader.buffer_position() - start) as usize).max(longest);
            budget::touch(buffer.len());
            budget::work(1)?;
        }
    }
}

/// Counts the bytes of one event, and fails when the library would have no room for it.
struct Rationed<R>(R, usize);

impl<R: Read> Read for Rationed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !budget::has_room_for(self.1.saturating_mul(3)) {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        self.0.read(buffer).inspect(|count| self.1 += count)
    }
}
