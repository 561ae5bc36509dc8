//! Equality and order.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::rc::Rc;

use super::{Context, Decimal, Dict, ErrorValue, Flag, Series, Table, Text, Value};
use crate::budget::{self, Charge, Refusal};

/// A pair of containers is remembered if it took more steps than this to find them equal.
const WORTH_REMEMBERING: usize = 64;

type Verdict = Result<bool, Refusal>;

impl Value {
    /// Whether a word that held `other` still holds the same. Unlike `equals` it never looks inside a collection, and
    /// takes no two numbers for one.
    pub fn is_identical(&self, other: &Self) -> bool {
        match (self, other) {
            _ if std::mem::discriminant(self) != std::mem::discriminant(other) => false,
            (Self::Decimal(left), Self::Decimal(right)) => left.get().to_bits() == right.get().to_bits(),
            (Self::Complex(left), Self::Complex(right)) => Rc::ptr_eq(left, right),
            (Self::Time(left), Self::Time(right)) => Rc::ptr_eq(left, right),
            (Self::Array(left), Self::Array(right)) => Rc::ptr_eq(left, right),
            (Self::Native(left), Self::Native(right)) => Rc::ptr_eq(left, right),
            (Self::String(left), Self::String(right)) => left.is_same(right) || left == right,
            _ if self.address().is_some() => self.address() == other.address(),
            _ => self.equals(other) == Ok(true),
        }
    }

    /// The relation of `=`. Values of different types are unequal, and a ref is what it holds.
    #[inline]
    pub fn equals(&self, other: &Self) -> Verdict {
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => Ok(left == right),
            (Self::String(left), Self::String(right)) => Ok(same_text(left, right)),
            (Self::Word(left), Self::Word(right)) => Ok(left == right),
            _ => Comparison::default().values(self, other),
        }
    }

    #[inline]
    pub fn is_less(&self, other: &Self) -> bool {
        self.order(other) == Some(Ordering::Less)
    }

    #[inline]
    pub fn is_greater(&self, other: &Self) -> bool {
        self.order(other) == Some(Ordering::Greater)
    }

    #[inline]
    pub fn is_at_most(&self, other: &Self) -> Verdict {
        Ok(self.is_less(other) || self.is_same_number(other) || self.equals(other)?)
    }

    #[inline]
    pub fn is_at_least(&self, other: &Self) -> Verdict {
        Ok(self.is_greater(other) || self.is_same_number(other) || self.equals(other)?)
    }

    /// The exact order of two numbers. `None` if either is no number, or is NaN.
    #[inline]
    pub fn order_numbers(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => Some(left.cmp(right)),
            (Self::Decimal(left), Self::Decimal(right)) => left.get().partial_cmp(&right.get()),
            (Self::Integer(left), Self::Decimal(right)) => order_mixed(*left, right.get()),
            (Self::Decimal(left), Self::Integer(right)) => {
                order_mixed(*right, left.get()).map(Ordering::reverse)
            }
            _ => None,
        }
    }

    #[inline]
    fn is_same_number(&self, other: &Self) -> bool {
        self.order_numbers(other) == Some(Ordering::Equal)
    }

    #[inline]
    fn order(&self, other: &Self) -> Option<Ordering> {
        self.order_numbers(other).or_else(|| self.order_others(other))
    }

    fn order_others(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::String(left), Self::String(right)) => {
                budget::touch(left.len().min(right.len()));
                Some(left.order(right))
            }
            (Self::Time(left), Self::Time(right)) => Some(left.timestamp().cmp(&right.timestamp())),
            (Self::Ref(cell), _) => cell.get().order(other),
            (_, Self::Ref(cell)) => self.order(&cell.get()),
            (Self::String(_) | Self::Time(_), _) => None,
            _ => self.as_f64().unwrap_or(0.0).partial_cmp(&other.as_f64().unwrap_or(0.0)),
        }
    }
}

fn order_mixed(integer: i64, decimal: f64) -> Option<Ordering> {
    // Rounding the integer keeps the order but can make a tie, in which case the decimal is whole.
    let rounded = (integer as f64).partial_cmp(&decimal)?;
    Some(rounded.then_with(|| i128::from(integer).cmp(&(decimal as i128))))
}

#[inline]
fn same_text(left: &Text, right: &Text) -> bool {
    if left.len() != right.len() {
        return false;
    }
    budget::touch(left.len());
    left == right
}

fn same_flag(left: &Flag, right: &Flag) -> bool {
    (left.short.is_some() && left.short == right.short) || (left.long.is_some() && left.long == right.long)
}

/// One use of `=`. It remembers what it has found equal, so values that share their parts are compared in
/// time proportional to their storage.
#[derive(Default)]
struct Comparison {
    steps: usize,
    equal: Option<(foldhash::HashSet<(usize, usize)>, Charge)>,
}

impl Comparison {
    fn values(&mut self, left: &Value, right: &Value) -> Verdict {
        use Value::*;
        self.steps += 1;
        Ok(match (left, right) {
            (Void, Void) | (Comma, Comma) | (True, True) | (False, False) => true,
            (Integer(a), Integer(b)) => a == b,
            (Decimal(a), Decimal(b)) => self::Decimal::are_near(a.get(), b.get()),
            (Complex(a), Complex(b)) => {
                self::Decimal::are_near(a.re, b.re) && self::Decimal::are_near(a.im, b.im)
            }
            (String(a), String(b)) | (Email(a), Email(b)) | (Secret(a), Secret(b)) => same_text(a, b),
            (Markdown(a), Markdown(b)) => same_text(a, b),
            (Array(a), Array(b)) => a == b,
            (Bytes(a), Bytes(b)) => {
                budget::touch(a.len());
                **a == **b
            }
            (Word(a), Word(b)) => a == b,
            (Token(a), Token(b)) => ***a == ***b,
            (Path(a), Path(b)) => a.parts == b.parts,
            (Flag(a), Flag(b)) => same_flag(a, b),
            (Uri(a), Uri(b)) => same_text(&a.scheme, &b.scheme) && same_text(&a.body, &b.body),
            (Time(a), Time(b)) | (Date(a), Date(b)) => a.timestamp() == b.timestamp(),
            (Builtin(a), Builtin(b)) => Rc::ptr_eq(a, b),
            (Native(a), Native(b)) => Rc::ptr_eq(a, b) || (a.kind() == b.kind() && a.payload().equals(b)),
            (Ref(cell), _) => self.values(&cell.get(), right)?,
            (_, Ref(cell)) => self.values(left, &cell.get())?,
            _ if std::mem::discriminant(left) == std::mem::discriminant(right) => {
                self.containers(left, right)?
            }
            _ => false,
        })
    }

    fn containers(&mut self, left: &Value, right: &Value) -> Verdict {
        let Some(mut pair) = left.address().zip(right.address()) else { return Ok(false) };
        if pair.0 == pair.1 {
            return Ok(true);
        }
        // Two series can be equal as lists and not as blocks. Addresses are even, so the low bit tells.
        pair.0 |= usize::from(matches!(left, Value::List(_)));
        if self.equal.as_ref().is_some_and(|(pairs, _)| pairs.contains(&pair)) {
            return Ok(true);
        }
        let start = self.steps;
        let is_equal = budget::descend(|| self.contents(left, right))?;
        if is_equal && self.steps - start > WORTH_REMEMBERING {
            let (pairs, charge) = self.equal.get_or_insert_default();
            charge.add(3 * size_of_val(&pair));
            pairs.insert(pair);
        }
        Ok(is_equal)
    }

    fn contents(&mut self, left: &Value, right: &Value) -> Verdict {
        use Value::*;
        Ok(match (left, right) {
            (Block(a), Block(b)) => a.bracket() == b.bracket() && self.items(a, b)?,
            (List(a), List(b)) => {
                a.len() == b.len() && self.all(a.read()?.iter().zip(b.read()?), Self::list_items)?
            }
            (Dict(a), Dict(b)) => self.dicts(a, b)?,
            (Table(a), Table(b)) => self.tables(a, b)?,
            (Row(a), Row(b)) => self.items(&a.cells, &b.cells)?,
            (Context(a), Context(b)) => self.contexts(a, b)?,
            (Error(a), Error(b)) => self.errors(a, b)?,
            (Function(a), Function(b)) => {
                a.pure == b.pure && self.items(&a.spec, &b.spec)? && self.items(&a.body, &b.body)?
            }
            (Partial(a), Partial(b)) => {
                self.values(&a.callee, &b.callee)? && self.items(&a.arguments, &b.arguments)?
            }
            (Kind(a), Kind(b)) => a.name == b.name && self.items(&a.spec, &b.spec)?,
            (Lazy(a), Lazy(b)) => self.items(&a.body, &b.body)? && self.options(a.result(), b.result())?,
            _ => false,
        })
    }

    fn all<A, B>(
        &mut self,
        pairs: impl Iterator<Item = (A, B)>,
        mut test: impl FnMut(&mut Self, A, B) -> Verdict,
    ) -> Verdict {
        for (left, right) in pairs {
            budget::work(1)?;
            if !test(self, left, right)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn items(&mut self, left: &Series, right: &Series) -> Verdict {
        if let Some(changed) = right.changed_since(left).filter(|_| left.len() == right.len()) {
            return changed
                .into_iter()
                .try_fold(true, |is_equal, at| Ok(is_equal && self.options(left.item(at), right.item(at))?));
        }
        Ok(left.len() == right.len() && self.all(left.read()?.iter().zip(right.read()?), Self::values)?)
    }

    fn list_items(&mut self, left: &Value, right: &Value) -> Verdict {
        use Value::{False, Integer, True};
        let is_truth = |a, b| matches!((a, b), (&True, &Integer(1)) | (&False, &Integer(0)));
        Ok(self.values(left, right)? || is_truth(left, right) || is_truth(right, left))
    }

    fn options(&mut self, left: Option<Value>, right: Option<Value>) -> Verdict {
        match (left, right) {
            (Some(left), Some(right)) => self.values(&left, &right),
            (left, right) => Ok(left.is_none() && right.is_none()),
        }
    }

    fn dicts(&mut self, left: &Dict, right: &Dict) -> Verdict {
        Ok(left.len() == right.len()
            && self.all(left.iter_unshared(right), |this, key, value| {
                right.get(key).map_or(Ok(false), |other| this.values(value, other))
            })?)
    }

    fn tables(&mut self, left: &Table, right: &Table) -> Verdict {
        if left.width() != right.width() || left.len() != right.len() {
            return Ok(false);
        }
        budget::work(left.width())?;
        left.cells.read().and_then(|_| right.cells.read())?;
        // Names can be long, and a sort cannot be stopped. So it is their hashes that are sorted.
        let seed = foldhash::quality::RandomState::default();
        let by_name = |table: &Table| {
            let hash = |name: &Text| {
                budget::touch(name.len());
                budget::checkpoint().map(|()| seed.hash_one(name))
            };
            let hashes = table.columns.iter().map(hash).collect::<Result<Vec<_>, _>>()?;
            let mut columns: Vec<usize> = (0..table.width()).collect();
            columns.sort_by_key(|&column| hashes[column]);
            Ok::<_, Refusal>(columns)
        };
        let _scratch = Charge::reserved(left.width() * 3 * size_of::<usize>())?;
        let columns: Vec<_> = by_name(left)?.into_iter().zip(by_name(right)?).collect();
        Ok(self.all(columns.iter().copied(), |_, a, b| Ok(same_text(&left.columns[a], &right.columns[b])))?
            && self.all(left.rows().zip(right.rows()), |this, left, right| {
                this.all(columns.iter().map(|&(a, b)| (&left[a], &right[b])), Self::values)
            })?)
    }

    fn contexts(&mut self, left: &Context, right: &Context) -> Verdict {
        let ancestry = |context: &Context| {
            (context.parent().map(|parent| parent.address()), context.kind().map(|kind| kind.name.clone()))
        };
        let entries = left.entries();
        let _scratch = Charge::new(size_of_val(&*entries));
        Ok(ancestry(left) == ancestry(right)
            && entries.len() == right.word_count()
            && self
                .all(entries.into_iter(), |this, word, value| this.options(Some(value), right.get(&word)))?)
    }

    fn errors(&mut self, left: &ErrorValue, right: &ErrorValue) -> Verdict {
        let details =
            |error: &ErrorValue| error.details.clone().filter(|dict| !dict.is_empty()).map(Value::Dict);
        let cause = |error: &ErrorValue| error.cause.clone().map(Value::Error);
        Ok(left.status == right.status
            && same_text(&left.message, &right.message)
            && self.options(details(left), details(right))?
            && self.options(cause(left), cause(right))?)
    }
}

impl Value {
    /// Whether one is a string and the other a number or a time: most likely text that nobody has converted.
    pub fn is_text_beside_quantity(&self, other: &Self) -> bool {
        let is_quantity = |value: &Self| {
            matches!(value, Self::Integer(_) | Self::Decimal(_) | Self::Time(_) | Self::Date(_))
        };
        matches!((self, other), (Self::String(_), value) | (value, Self::String(_)) if is_quantity(value))
    }
}
