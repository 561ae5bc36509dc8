//! The sequence behind blocks and lists.

mod items;
mod patch;

use std::any::Any;
use std::cell::OnceCell;
use std::ops::Deref;
use std::rc::Rc;

pub use items::Items;
use patch::Patched;

use crate::budget::{self, Account, Charge, Footprint, Refusal};
use crate::value::trace::{Mark, Traced, Tracer};
use crate::value::{Origin, Position, Span, Value};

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
    /// What it is instead, if it was made by changing a series that had other holders.
    patched: Option<Patched>,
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

    pub fn view(&self, skip: usize, cursor: usize, bracket: Bracket) -> Self {
        let (base, start) = self.base();
        let extra = Extra { cursor, view: Some((base.clone(), start + skip)), ..Extra::default() };
        Self::assemble(Items::default(), bracket, Some(extra))
    }

    #[inline]
    fn base(&self) -> (&Self, usize) {
        match self.0.extra.get().map(|extra| (&extra.view, &extra.patched)) {
            Some((Some((base, start)), _)) => (base, *start),
            Some((_, Some(patched))) => self.base_of(patched),
            _ => (self, 0),
        }
    }

    #[inline(never)]
    fn base_of<'a>(&self, patched: &'a Patched) -> (&'a Self, usize) {
        patched.applied(self.charge()).base()
    }

    #[inline]
    fn patched(&self) -> Option<&Patched> {
        self.0.extra.get()?.patched.as_ref()
    }

    /// The number of items. Unlike all that needs them as a slice, this and [`Self::item`] apply no patch.
    #[inline]
    pub fn len(&self) -> usize {
        match self.0.items.len() {
            0 => self.patched().map_or_else(|| self.as_slice().len(), Patched::len),
            len => len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn item(&self, index: usize) -> Option<Value> {
        match self.0.items.get(index) {
            Some(item) => Some(item.copy()),
            None => self.item_elsewhere(index),
        }
    }

    #[inline(never)]
    fn item_elsewhere(&self, index: usize) -> Option<Value> {
        match self.patched() {
            Some(patched) => patched.item(index, self.charge()),
            None => self.get(index).map(Value::copy),
        }
    }

    #[inline]
    fn as_slice(&self) -> &[Value] {
        if !self.0.items.is_empty() {
            return &self.0.items;
        }
        let (base, start) = self.base();
        base.0.items.get(start..).unwrap_or_default()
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

    pub(in crate::value) fn charge(&self) -> &Charge {
        self.0.items.charge()
    }

    /// Changes the items: in place if this is the only holder, otherwise in a copy. The cursor stays.
    #[inline]
    pub fn edit<R>(&mut self, change: impl FnOnce(&mut Items) -> Result<R, Refusal>) -> Result<R, Refusal> {
        if let Some(data) = Rc::get_mut(&mut self.0)
            && data.extra.get().is_none_or(|extra| extra.holds_only_a_cursor())
        {
            return change(&mut data.items);
        }
        if self.shed_patch() {
            return self.edit(change);
        }
        let mut items = Items::with_capacity(self.len() + 1)?;
        items.extend_from_slice(self)?;
        let result = change(&mut items)?;
        let extra = (self.cursor() > 0).then(|| Extra { cursor: self.cursor(), ..Extra::default() });
        *self = Self::assemble(items, self.bracket(), extra);
        Ok(result)
    }

    /// The items, if this is their only holder and nothing else is known of it.
    #[inline(always)]
    fn own_items(&mut self) -> Option<&mut Items> {
        Rc::get_mut(&mut self.0).filter(|data| data.extra.get().is_none()).map(|data| &mut data.items)
    }

    /// This and the next three take amortised constant time, also if the series has other holders.
    #[inline]
    pub fn push(&mut self, value: Value) -> Result<(), Refusal> {
        match self.own_items() {
            Some(items) => items.push(value),
            None => self.alter(std::iter::once((self.len(), Some(value)))),
        }
    }

    pub fn extend(&mut self, values: &[Value]) -> Result<(), Refusal> {
        match self.own_items() {
            Some(items) => items.extend_from_slice(values),
            None => self.alter((self.len()..self.len() + values.len()).zip(values.iter().cloned().map(Some))),
        }
    }

    /// Replaces an item that it has.
    #[inline]
    pub fn set(&mut self, index: usize, value: Value) -> Result<(), Refusal> {
        debug_assert!(index < self.len());
        match self.own_items() {
            Some(items) => std::mem::replace(&mut items[index], value).discard(),
            None => self.alter(std::iter::once((index, Some(value))))?,
        }
        Ok(())
    }

    pub fn truncate(&mut self, len: usize) -> Result<(), Refusal> {
        self.alter(std::iter::once((len.min(self.len()), None)))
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

    pub(in crate::value) fn trace_into(&self, tracer: &mut Tracer) {
        if self.0.extra.get().is_none_or(|extra| extra.origin.is_none()) {
            tracer.edge(&self.0);
        }
    }
}

impl Extra {
    fn holds_only_a_cursor(&self) -> bool {
        self.view.is_none() && self.patched.is_none() && self.origin.is_none() && self.code.get().is_none()
    }
}

impl Deref for Series {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        self.as_slice()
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
    fn payer(&self) -> Option<Account> {
        self.items.charge().account()
    }

    fn mark(&self) -> &Mark {
        &self.mark
    }

    fn trace(&self, tracer: &mut Tracer) {
        tracer.values(&self.items);
        if let Some(extra) = self.extra.get() {
            extra.code.get().inspect(|code| code.forget());
            extra.patched.as_ref().inspect(|patched| patched.trace(tracer));
            extra.view.as_ref().inspect(|(base, _)| base.trace_into(tracer));
        }
    }
}

impl Drop for SeriesData {
    fn drop(&mut self) {
        if self.extra.get().is_some() || !self.items.iter().all(Value::is_immediate) {
            budget::release((self.items.take_uncharged(), self.extra.take()));
        }
    }
}
