//! The sequence behind blocks and lists.

use std::any::Any;
use std::cell::OnceCell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use super::trace::{Mark, Traced, Tracer};
use super::{Origin, Position, Span, Value};
use crate::budget::{self, Charge, Footprint, MAX_ITEMS, Refusal};

/// A tail shorter than this is copied; a longer one shares the items, so that `rest` takes constant time.
const SHORTEST_VIEW: usize = 16;

/// How a block was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Bracket {
    #[default]
    Curly,
    Square,
    Round,
    DotCurly,
    DotSquare,
    DotRound,
    ListSquare,
    DictSquare,
}

impl Bracket {
    pub fn opener_and_closer(self) -> (&'static str, &'static str) {
        match self {
            Self::Curly => ("{", "}"),
            Self::Square => ("[", "]"),
            Self::Round => ("(", ")"),
            Self::DotCurly => (".{", "}"),
            Self::DotSquare => (".[", "]"),
            Self::DotRound => (".(", ")"),
            Self::ListSquare => ("l[", "]"),
            Self::DictSquare => ("d[", "]"),
        }
    }
}

/// What the evaluator keeps on a block.
pub trait CodeCache: Any {
    /// Drops compiled code, whose references the collector cannot see.
    fn forget(&self);
}

/// A shared sequence of values, copied on write. It derefs to all its items, whatever its cursor.
#[derive(Clone, Default)]
pub struct Series(Rc<SeriesData>);

pub struct WeakSeries(std::rc::Weak<SeriesData>);

impl WeakSeries {
    pub fn upgrade(&self) -> Option<Series> {
        self.0.upgrade().map(Series)
    }
}

#[derive(Default)]
struct SeriesData {
    items: Items,
    bracket: Bracket,
    mark: Mark,
    /// Kept apart because most series are plain data and have none of it.
    extra: OnceCell<Box<Extra>>,
}

#[derive(Default)]
struct Extra {
    cursor: usize,
    /// The series that holds the items in place of this one, and how many of them are left out in front.
    view: Option<(Series, usize)>,
    origin: Option<(Origin, Charge)>,
    code: OnceCell<Box<dyn CodeCache>>,
    _footprint: Footprint<Self>,
}

impl Series {
    pub fn new(items: Items, bracket: Bracket) -> Self {
        Self::assemble(items, bracket, None)
    }

    /// A block straight from the loader. It holds only literals, so the collector never looks into it.
    pub fn loaded(items: Items, bracket: Bracket, origin: Origin) -> Self {
        let charge = Charge::new(size_of_val::<[Span]>(&origin.spans));
        Self::assemble(items, bracket, Some(Extra { origin: Some((origin, charge)), ..Extra::default() }))
    }

    fn assemble(items: Items, bracket: Bracket, extra: Option<Extra>) -> Self {
        let extra = extra.map_or_else(OnceCell::new, |extra| Box::new(extra).into());
        Self(Rc::new(SeriesData { items, bracket, mark: Mark::default(), extra }))
    }

    pub fn downgrade(&self) -> WeakSeries {
        WeakSeries(Rc::downgrade(&self.0))
    }

    pub fn bracket(&self) -> Bracket {
        self.0.bracket
    }

    pub fn cursor(&self) -> usize {
        self.0.extra.get().map_or(0, |extra| extra.cursor)
    }

    /// The same items with the cursor elsewhere.
    pub fn with_cursor(&self, cursor: usize) -> Self {
        self.view(0, cursor, self.bracket())
    }

    /// The same items in other brackets.
    pub fn with_bracket(&self, bracket: Bracket) -> Self {
        self.view(0, self.cursor(), bracket)
    }

    /// A new series of all but the first `count` items.
    pub fn skip(&self, count: usize) -> Self {
        match self.get(count..).unwrap_or_default() {
            tail if tail.len() < SHORTEST_VIEW => tail.to_vec().into(),
            _ => self.view(count, 0, Bracket::Curly),
        }
    }

    fn view(&self, skip: usize, cursor: usize, bracket: Bracket) -> Self {
        let (base, start) = self.base();
        let extra = Extra { cursor, view: Some((base.clone(), start + skip)), ..Extra::default() };
        Self::assemble(Items::default(), bracket, Some(extra))
    }

    #[inline]
    fn base(&self) -> (&Self, usize) {
        match self.0.extra.get().and_then(|extra| extra.view.as_ref()) {
            Some((base, start)) => (base, *start),
            None => (self, 0),
        }
    }

    /// Where the item at `index` was written, if the block was loaded from text.
    pub fn position(&self, index: usize) -> Option<Position> {
        let (base, start) = self.base();
        let (origin, _) = base.0.extra.get()?.origin.as_ref()?;
        Some(Position { source: origin.source.clone(), span: *origin.spans.get(start + index)? })
    }

    /// Identifies the storage, for as long as it lives.
    #[inline]
    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    pub fn is_shared(&self) -> bool {
        self.holders() > 1
    }

    pub fn holders(&self) -> usize {
        Rc::strong_count(&self.0)
    }

    pub(super) fn charge(&self) -> &Charge {
        &self.0.items.1
    }

    /// Changes the items: in place if this is the only holder, otherwise in a copy. The cursor stays.
    #[inline]
    pub fn edit<R>(&mut self, change: impl FnOnce(&mut Items) -> Result<R, Refusal>) -> Result<R, Refusal> {
        if let Some(data) = Rc::get_mut(&mut self.0)
            && data.extra.get().is_none_or(|extra| extra.holds_only_a_cursor())
        {
            return change(&mut data.items);
        }
        let mut items = Items::with_capacity(self.len() + 1)?;
        items.extend_from_slice(self)?;
        let result = change(&mut items)?;
        let extra = (self.cursor() > 0).then(|| Extra { cursor: self.cursor(), ..Extra::default() });
        *self = Self::assemble(items, self.bracket(), extra);
        Ok(result)
    }

    #[inline]
    pub fn push(&mut self, value: Value) -> Result<(), Refusal> {
        self.edit(|items| items.push(value))
    }

    /// The items, moved out if this is the only holder.
    pub fn into_items(mut self) -> Result<Items, Refusal> {
        self.edit(|items| Ok(std::mem::take(items)))
    }

    /// The evaluator's cache for this block, made on first use.
    #[inline]
    pub fn code_cache<T: CodeCache + Default>(&self) -> Option<&T> {
        let cache: &dyn Any =
            &**self.0.extra.get_or_init(Box::default).code.get_or_init(|| Box::<T>::default());
        cache.downcast_ref()
    }

    pub(super) fn trace_into(&self, tracer: &mut Tracer) {
        if self.0.extra.get().is_none_or(|extra| extra.origin.is_none()) {
            tracer.edge(&self.0);
        }
    }
}

impl Extra {
    fn holds_only_a_cursor(&self) -> bool {
        self.view.is_none() && self.origin.is_none() && self.code.get().is_none()
    }
}

impl Deref for Series {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        if !self.0.items.is_empty() {
            return &self.0.items;
        }
        let (base, start) = self.base();
        base.0.items.get(start..).unwrap_or_default()
    }
}

impl From<Items> for Series {
    fn from(items: Items) -> Self {
        Self::new(items, Bracket::Curly)
    }
}

impl From<Vec<Value>> for Series {
    fn from(items: Vec<Value>) -> Self {
        Items::from(items).into()
    }
}

impl Traced for SeriesData {
    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        tracer.values(&self.items);
        if let Some(extra) = self.extra.get() {
            extra.code.get().inspect(|code| code.forget());
            extra.view.as_ref().inspect(|(base, _)| base.trace_into(tracer));
        }
    }
}

impl Drop for SeriesData {
    fn drop(&mut self) {
        budget::release((Items(std::mem::take(&mut self.items.0), Charge::default()), self.extra.take()));
    }
}

/// A vector of values that asks for memory before it grows. Results of unknown size are built in one.
pub struct Items(Vec<Value>, Charge);

impl Default for Items {
    #[inline]
    fn default() -> Self {
        Vec::new().into()
    }
}

/// The bytes that items take once they are a series.
#[inline]
fn size_of_items(items: &Vec<Value>) -> usize {
    budget::footprint::<SeriesData>() + items.capacity() * size_of::<Value>()
}

impl Items {
    #[inline]
    pub fn with_capacity(count: usize) -> Result<Self, Refusal> {
        budget::reserve_items(count)?;
        Ok(Vec::with_capacity(count).into())
    }

    /// Collects values, and can be stopped while it does.
    pub fn collect(values: impl IntoIterator<Item = Value>) -> Result<Self, Refusal> {
        let mut values = values.into_iter();
        let mut items = Self::with_capacity(values.size_hint().0)?;
        values.try_for_each(|value| items.push(value).and_then(|()| budget::work(1)))?;
        Ok(items)
    }

    #[inline]
    pub fn push(&mut self, value: Value) -> Result<(), Refusal> {
        if self.0.len() == self.0.capacity() {
            self.grow(1)?;
        }
        self.0.push(value);
        Ok(())
    }

    pub fn extend_from_slice(&mut self, values: &[Value]) -> Result<(), Refusal> {
        if self.0.capacity() - self.0.len() < values.len() {
            self.grow(values.len())?;
        }
        self.0.extend_from_slice(values);
        Ok(())
    }

    pub fn pop(&mut self) -> Option<Value> {
        self.0.pop()
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Moves the items of a range out.
    pub fn drain(&mut self, range: impl std::ops::RangeBounds<usize>) -> std::vec::Drain<'_, Value> {
        self.0.drain(range)
    }

    #[inline(never)]
    fn grow(&mut self, more: usize) -> Result<(), Refusal> {
        let (len, before) = (self.0.len(), self.0.capacity());
        // Doubling is quickest while it is cheap; a large vector grows by a quarter to waste less.
        let step = if len < 1 << 16 { len.max(4) } else { len / 4 };
        let capacity = (len + more).max((len + step).min(MAX_ITEMS));
        budget::reserve_items(capacity - before)?;
        if capacity > MAX_ITEMS {
            return Err(Refusal::TooManyItems);
        }
        self.0.try_reserve_exact(capacity - len).map_err(|_| Refusal::Memory)?;
        self.1.resize(size_of_items(&self.0));
        Ok(())
    }
}

impl From<Vec<Value>> for Items {
    #[inline]
    fn from(items: Vec<Value>) -> Self {
        let charge = Charge::new(size_of_items(&items));
        Self(items, charge)
    }
}

impl Deref for Items {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl DerefMut for Items {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Value] {
        &mut self.0
    }
}

impl Drop for Items {
    #[inline]
    fn drop(&mut self) {
        while let Some(item) = self.0.pop() {
            item.discard();
        }
    }
}
