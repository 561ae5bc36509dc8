//! Strings, counted in characters and stored as UTF-8.

use std::borrow::Borrow;
use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

use compact_str::CompactString;

use crate::budget::{self, Charge, MAX_TEXT, Refusal};
use crate::bug::bug;

/// A shorter string is quicker to copy than to keep apart from its tail.
const SHORTEST_JOINED: usize = 256;
const UNCOUNTED: u32 = u32::MAX;

/// A shared, immutable string.
#[derive(Clone)]
pub struct Text(Rc<TextData>);

struct TextData {
    text: TextBuf,
    chars: Cell<u32>,
    extra: OnceCell<Box<Extra>>,
}

/// What few strings have.
#[derive(Default)]
struct Extra {
    /// The character last asked for and its byte offset, so that a walk by index takes linear time.
    bookmark: Cell<(u32, u32)>,
    /// What the string is instead, if it was made by adding to one that had other holders.
    joined: Option<Joined>,
}

/// A long string with a tail. The two are put together when the text is wanted. By then the old string has nearly
/// always gone, and the tail is added in place: so `s:: s ++ a ++ b` is linear. A series does the same with its patch,
/// and the same holds for the copy that is needed otherwise: code that reads two strings in a row uses [`Text::read`].
struct Joined {
    len: usize,
    pending: RefCell<Option<(Text, TextBuf)>>,
    whole: OnceCell<Text>,
}

impl Text {
    #[inline]
    pub fn as_str(&self) -> &str {
        let text: &str = &self.0.text;
        if text.is_empty() { &self.whole().0.text } else { text }
    }

    /// The text. Unlike a deref, this asks first if putting it together takes a copy.
    #[inline]
    pub fn read(&self) -> Result<&str, Refusal> {
        if self.0.text.is_empty() {
            self.ask_for_copy()?;
        }
        Ok(self.as_str())
    }

    #[inline(never)]
    fn ask_for_copy(&self) -> Result<(), Refusal> {
        let is_shared =
            |joined: &&Joined| joined.pending.borrow().as_ref().is_some_and(|(base, _)| base.holders() > 1);
        let Some(joined) = self.joined().filter(is_shared) else { return Ok(()) };
        budget::paying(self.charge().account(), || budget::reserve(joined.len))
    }

    /// The order of the bytes. It puts neither string together, and so takes no memory.
    #[inline]
    pub fn order(&self, other: &Self) -> Ordering {
        match (&*self.0.text, &*other.0.text) {
            ("", _) | (_, "") => self.order_in_pieces(other),
            (own, others) => own.cmp(others),
        }
    }

    #[inline(never)]
    fn order_in_pieces(&self, other: &Self) -> Ordering {
        self.with_pieces(|own| other.with_pieces(|others| order_of_pieces(own, others)))
    }

    fn with_pieces<R>(&self, look: impl FnOnce([&[u8]; 2]) -> R) -> R {
        match self.joined().map(|joined| joined.pending.borrow()).as_deref() {
            Some(Some((base, tail))) => look([base.as_bytes(), tail.as_bytes()]),
            _ => look([self.as_bytes(), &[]]),
        }
    }

    /// The length in bytes.
    #[inline]
    pub fn len(&self) -> usize {
        match self.0.text.len() {
            0 => self.joined().map_or(0, |joined| joined.len),
            len => len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    fn joined(&self) -> Option<&Joined> {
        self.0.extra.get()?.joined.as_ref()
    }

    /// The same string in one piece.
    #[inline(never)]
    fn whole(&self) -> &Self {
        let Some(joined) = self.joined() else { return self };
        joined.whole.get_or_init(|| {
            let (mut text, tail) = joined
                .pending
                .take()
                .unwrap_or_else(|| bug!("a string is joined twice").or(Default::default()));
            // The string's own account pays, whoever happens to ask. This cannot be refused; the next poll sees if it was too much.
            budget::paying(self.charge().account(), || match Rc::get_mut(&mut text.0) {
                Some(data) => {
                    data.text.0.push_str(&tail);
                    data.text.1.resize(size_of_text(&data.text.0));
                    data.count_more(&tail);
                }
                None => text = [text.as_str(), &tail].concat().into(),
            });
            text
        })
    }

    #[inline]
    pub fn is_same(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    pub(super) fn charge(&self) -> &Charge {
        &self.0.text.1
    }

    pub fn holders(&self) -> usize {
        Rc::strong_count(&self.0)
    }

    /// The length in characters. It is counted once.
    pub fn char_count(&self) -> usize {
        if self.0.chars.get() == UNCOUNTED {
            if self.joined().is_some() {
                return self.whole().char_count();
            }
            budget::touch(self.len());
            self.0.chars.set(self.chars().count() as u32);
        }
        self.0.chars.get() as usize
    }

    /// The byte offset of the character at `index`, which may be the length.
    pub fn byte_offset(&self, index: usize) -> Option<usize> {
        let count = self.char_count();
        if index > count {
            return None;
        } else if count == self.len() {
            return Some(index);
        }
        let bookmark = &self.0.extra.get_or_init(Box::default).bookmark;
        let (at, offset) = bookmark.get();
        let starts = [(0, 0), (at as usize, offset as usize), (count, self.len())];
        let (at, offset) = starts.into_iter().min_by_key(|(at, _)| at.abs_diff(index))?;
        budget::touch(at.abs_diff(index));
        let offset = if index >= at {
            offset + self[offset..].chars().take(index - at).map(char::len_utf8).sum::<usize>()
        } else {
            offset - self[..offset].chars().rev().take(at - index).map(char::len_utf8).sum::<usize>()
        };
        bookmark.set((index as u32, offset as u32));
        Some(offset)
    }

    pub fn char_at(&self, index: usize) -> Option<char> {
        self[self.byte_offset(index)?..].chars().next()
    }

    /// The characters from `start` up to `end`.
    pub fn char_slice(&self, start: usize, end: usize) -> Option<&str> {
        self.get(self.byte_offset(start)?..self.byte_offset(end)?)
    }

    /// Takes time in proportion to `more`, also if the string has other holders.
    #[inline]
    pub fn push_str(&mut self, more: &str) -> Result<(), Refusal> {
        let is_whole = self.joined().is_none();
        match Rc::get_mut(&mut self.0).filter(|_| is_whole) {
            Some(data) => data.text.push_str(more).map(|()| data.count_more(more)),
            None => self.push_to_shared(more),
        }
    }

    fn push_to_shared(&mut self, more: &str) -> Result<(), Refusal> {
        let len = self.len();
        if let Some(joined) = self.joined()
            && joined
                .pending
                .borrow()
                .as_ref()
                .is_none_or(|(base, tail)| base.holders() == 1 || tail.len() > 16 * len.isqrt())
        {
            self.ask_for_copy()?;
            *self = self.whole().clone();
            return self.push_str(more);
        } else if len < SHORTEST_JOINED || more.len() > len / 2 || len + more.len() > MAX_TEXT {
            let mut copy = TextBuf::with_capacity(len + more.len())?;
            copy.push_str(self.read()?)?;
            copy.push_str(more)?;
            *self = copy.into();
            return Ok(());
        }
        let (base, mut tail) = match self.joined().map(|joined| joined.pending.borrow()).as_deref() {
            Some(Some((base, tail))) => (base.clone(), TextBuf::copy_of(tail)?),
            _ => (self.clone(), TextBuf::default()),
        };
        tail.push_str(more)?;
        let joined = Joined {
            len: len + more.len(),
            pending: RefCell::new(Some((base, tail))),
            whole: OnceCell::new(),
        };
        let extra = Box::new(Extra { bookmark: Cell::default(), joined: Some(joined) }).into();
        *self = Self(Rc::new(TextData { text: TextBuf::default(), chars: Cell::new(UNCOUNTED), extra }));
        Ok(())
    }
}

fn order_of_pieces<'a>(mut left: [&'a [u8]; 2], mut right: [&'a [u8]; 2]) -> Ordering {
    loop {
        for pieces in [&mut left, &mut right].into_iter().filter(|pieces| pieces[0].is_empty()) {
            pieces.swap(0, 1);
        }
        let len = left[0].len().min(right[0].len());
        match left[0][..len].cmp(&right[0][..len]) {
            Ordering::Equal if len == 0 => return left[0].len().cmp(&right[0].len()),
            Ordering::Equal => (left[0], right[0]) = (&left[0][len..], &right[0][len..]),
            unequal => return unequal,
        }
    }
}

impl TextData {
    #[inline]
    fn count_more(&mut self, more: &str) {
        if self.chars.get() != UNCOUNTED {
            *self.chars.get_mut() += more.chars().count() as u32;
        }
    }
}

impl From<TextBuf> for Text {
    #[inline]
    fn from(text: TextBuf) -> Self {
        Self(Rc::new(TextData { text, chars: Cell::new(UNCOUNTED), extra: OnceCell::new() }))
    }
}

impl From<&str> for Text {
    #[inline]
    fn from(text: &str) -> Self {
        TextBuf::charged(text.into()).into()
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        TextBuf::charged(text.into()).into()
    }
}

impl From<char> for Text {
    fn from(character: char) -> Self {
        Self::from(&*character.encode_utf8(&mut [0; 4]))
    }
}

impl Default for Text {
    fn default() -> Self {
        "".into()
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl Borrow<str> for Text {
    #[inline]
    fn borrow(&self) -> &str {
        self
    }
}

impl PartialEq for Text {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.is_same(other)
            || match (&*self.0.text, &*other.0.text) {
                ("", _) | (_, "") => self.len() == other.len() && self.order_in_pieces(other).is_eq(),
                (own, others) => own == others,
            }
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

/// A string being built. It asks for memory before it grows, and keeps short text off the heap.
pub struct TextBuf(CompactString, Charge);

impl Default for TextBuf {
    #[inline]
    fn default() -> Self {
        Self::charged(CompactString::default())
    }
}

/// The bytes that a string takes once it is shared.
#[inline]
fn size_of_text(text: &CompactString) -> usize {
    budget::footprint::<TextData>() + if text.is_heap_allocated() { text.capacity() } else { 0 }
}

impl TextBuf {
    #[inline]
    fn charged(text: CompactString) -> Self {
        let charge = Charge::new(size_of_text(&text));
        Self(text, charge)
    }

    pub fn with_capacity(bytes: usize) -> Result<Self, Refusal> {
        budget::reserve_text(bytes)?;
        Ok(Self::charged(CompactString::with_capacity(bytes)))
    }

    #[inline]
    pub fn push_str(&mut self, more: &str) -> Result<(), Refusal> {
        if self.0.capacity() - self.0.len() < more.len() {
            self.grow(more.len())?;
        }
        self.0.push_str(more);
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, character: char) -> Result<(), Refusal> {
        self.push_str(character.encode_utf8(&mut [0; 4]))
    }

    /// A copy of a text of any length.
    #[inline]
    pub fn copy_of(text: &str) -> Result<Self, Refusal> {
        budget::reserve_text(text.len())?;
        Ok(Self::charged(text.into()))
    }

    pub fn as_mut_str(&mut self) -> &mut str {
        self.0.as_mut_str()
    }

    /// Takes back all that was pushed since the text was `len` bytes long.
    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Makes `write!(buffer, ...)?` work. It is for short pieces: they are formatted before they are counted.
    pub fn write_fmt(&mut self, arguments: fmt::Arguments<'_>) -> Result<(), Refusal> {
        self.push_str(&compact_str::format_compact!("{arguments}"))
    }

    fn grow(&mut self, more: usize) -> Result<(), Refusal> {
        let (len, before) = (self.0.len(), self.0.capacity());
        let capacity = (len + more).max((len + len / 2 + 32).min(MAX_TEXT));
        budget::reserve(capacity.min(MAX_TEXT).saturating_sub(before))?;
        if capacity > MAX_TEXT {
            return Err(Refusal::TextTooLong);
        }
        self.0.try_reserve(capacity - len).map_err(|_| Refusal::Memory)?;
        self.1.resize(size_of_text(&self.0));
        Ok(())
    }
}

impl Deref for TextBuf {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        &self.0
    }
}

#[test]
fn joined_strings_compare_as_whole_ones_do() {
    let bases = [300, 301, 302].map(|len| Text::from("a".repeat(len)));
    let make = || {
        bases
            .iter()
            .flat_map(|base| {
                ["", "a", "aa", "ab", "b"].map(|tail| {
                    let mut joined = base.clone();
                    joined.push_str(tail).unwrap();
                    (joined, format!("{base}{tail}"))
                })
            })
            .chain([(Text::default(), String::new()), (bases[1].clone(), bases[1].to_string())])
    };
    for (left, left_whole) in make() {
        for (right, right_whole) in make() {
            assert_eq!(
                (left.order(&right), left == right),
                (left_whole.cmp(&right_whole), left_whole == right_whole)
            );
        }
    }
}
