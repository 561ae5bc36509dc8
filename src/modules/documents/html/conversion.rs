//! Turning a page into markdown within the limits.
//!
//! The converter calls a handler for each element. Ours stands before all of its own: it counts what they give, and
//! once a limit is reached it leaves the remaining elements out.

use std::cell::RefCell;

use foldhash::HashSet;
use htmd::HtmlToMarkdown;
use htmd::element_handler::{Element, HandlerResult, Handlers};
use htmd::node::{Node, Tree};

use super::trial::charge_for_tree;
use crate::budget::{self, Charge};
use crate::eval::{Outcome, Signal, failure};
use crate::modules::documents::{MAX_DEPTH, too_deep};
use crate::value::TextBuf;
use crate::words::unstoppable::{nanoseconds, require_time};

/// The converter recurses once for each level.
const CONVERTER_STACK: usize = 32 << 20;
/// About how many copies of its content a handler holds at once.
const COPIES: usize = 3;
/// What a line may gain in one element: an indent, or an escape.
const LINE_COST: usize = 8;
/// What the converter holds for a tag that has a handler.
const TAG_COST: usize = 256;
const SKIPPED: [&str; 3] = ["head", "script", "style"];

thread_local! {
    /// A handler must be fit for other threads, so it cannot hold this itself.
    static METER: RefCell<Meter> = RefCell::default();
}

#[derive(Default)]
struct Meter {
    open: Vec<Open>,
    /// The sum of the weights of the open elements.
    held: usize,
    charge: Charge,
    stop: Option<Signal>,
}

#[derive(Default)]
struct Open {
    /// That of its content so far.
    weight: usize,
    table: Option<Padding>,
}

/// Every cell of a table is padded to the widest of its column, and every row to the longest.
#[derive(Default)]
struct Padding {
    widths: Vec<usize>,
    row_width: usize,
    rows: usize,
    column: usize,
}

impl Padding {
    fn size(&self) -> usize {
        self.row_width.saturating_mul(self.rows + 2)
    }

    /// Gives the bytes by which the table grows.
    fn add(&mut self, cell: &Element<'_>, content: &str) -> usize {
        let before = self.size();
        let mut earlier = std::iter::successors(cell.node.prev_sibling(), Node::prev_sibling);
        if earlier.any(|sibling| sibling.tag_name() == Some(cell.tag)) {
            self.column += 1;
        } else {
            (self.rows, self.column) = (self.rows + 1, 0);
        }
        self.widths.resize(self.widths.len().max(self.column + 1), 0);
        let growth = (content.len() + 4).saturating_sub(self.widths[self.column]);
        self.widths[self.column] += growth;
        self.row_width += growth;
        self.size() - before
    }
}

fn weight_of(text: &str) -> usize {
    text.len() + LINE_COST * memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

impl Meter {
    fn add(&mut self, weight: usize) -> Outcome<()> {
        if let Some(open) = self.open.last_mut() {
            open.weight = open.weight.saturating_add(weight);
            self.held = self.held.saturating_add(weight);
        }
        let bytes = self.held.saturating_mul(COPIES);
        if bytes > self.charge.bytes() {
            budget::reserve(bytes - self.charge.bytes())?;
            self.charge.resize(bytes);
            require_time(
                nanoseconds([(self.held, 10)]),
                format_args!("writing {} MB of markdown", self.held >> 20),
            )?;
        }
        // The converter may look through all that it has written so far.
        budget::touch(self.held / 16);
        Ok(budget::work(1 + weight / 256)?)
    }

    fn enter(&mut self, element: &Element<'_>) -> Outcome<()> {
        self.open.push(Open { weight: 0, table: (element.tag == "table").then(Padding::default) });
        let children = element.node.children();
        self.add(children.iter().map(|child| child.text().map_or(0, |text| weight_of(&text))).sum())
    }

    fn leave(&mut self, element: &Element<'_>, content: &str) -> Outcome<()> {
        self.held -= self.open.pop().map_or(0, |open| open.weight);
        // Only a table that is laid out in columns asks for its cells directly, and not through its rows.
        let padding = match self.open.last_mut() {
            Some(Open { table: Some(table), .. }) if matches!(element.tag, "td" | "th") => {
                table.add(element, content)
            }
            _ => 0,
        };
        self.add(weight_of(content).saturating_add(padding))
    }
}

/// Nothing if the conversion has been stopped, now or before.
fn metered(step: impl FnOnce(&mut Meter) -> Outcome<()>) -> Option<()> {
    METER.with_borrow_mut(|meter| {
        if meter.stop.is_none() {
            meter.stop = step(meter).err();
        }
        meter.stop.is_none().then_some(())
    })
}

fn handle(handlers: &dyn Handlers, element: &Element<'_>) -> Option<HandlerResult> {
    metered(|meter| meter.enter(element))?;
    let result = handlers.fallback(element);
    metered(|meter| meter.leave(element, result.as_ref().map_or("", |result| &result.content)))?;
    result
}

fn unreadable(error: std::io::Error) -> Signal {
    failure!("cannot convert the HTML: {error}")
}

/// The names of the elements of a tree, unless that is too deep.
fn tags_in(tree: &Tree, charge: &Charge) -> Outcome<HashSet<String>> {
    let (mut waiting, mut tags) = (vec![(tree.root(), 0)], HashSet::default());
    while let Some((node, above)) = waiting.pop() {
        budget::work(1)?;
        let depth = above + usize::from(node.tag_name().is_some_and(|name| !matches!(name, "html" | "body")));
        if depth > MAX_DEPTH {
            return Err(too_deep("HTML"));
        } else if let Some(name) = node.tag_name().filter(|name| !tags.contains(*name)) {
            charge.add(TAG_COST + 2 * name.len());
            tags.insert(name.to_owned());
        }
        waiting.extend(node.next_sibling().map(|sibling| (sibling, above)));
        waiting.extend(node.first_child().map(|child| (child, depth)));
    }
    Ok(tags)
}

/// Leaves the thread's meter empty, also after a panic.
struct Reset;

impl Drop for Reset {
    fn drop(&mut self) {
        METER.take();
    }
}

pub fn to_markdown(page: &str) -> Outcome<TextBuf> {
    let (charge, builder) = (charge_for_tree(page)?, || HtmlToMarkdown::builder().scripting_enabled(false));
    let tree = builder().build().html_to_tree(page).map_err(unreadable)?;
    let tags = tags_in(&tree, &charge)?;
    let converter = builder()
        .add_handler(tags.iter().map(String::as_str).collect(), handle)
        .skip_tags(SKIPPED.into())
        .build();
    let reset = Reset;
    let markdown = stacker::grow(CONVERTER_STACK, || converter.convert(&tree)).map_err(unreadable)?;
    METER.with_borrow_mut(|meter| meter.stop.take()).map_or(Ok(()), Err)?;
    drop((reset, tree, charge));
    Ok(TextBuf::copy_of(&markdown)?)
}
