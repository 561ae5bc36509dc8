//! A trial run of the HTML parser, which builds nothing and can be stopped.
//!
//! The converter parses a page in one go. Its time can grow with the square of the depth or of a tag's attributes, and
//! its tree with the square of the page, since unclosed tags such as `<b>` are opened again in each paragraph. Only
//! the parser itself can tell which page is like that.

use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;

use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::{ElementFlags, NodeOrText, QuirksMode, TreeBuilderOpts, TreeSink};
use html5ever::{Attribute, LocalName, Namespace, ParseOpts, QualName};
use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

use crate::budget::{self, Charge, Refusal, clock};
use crate::eval::Outcome;
use crate::modules::documents::{MAX_DEPTH, too_deep};
use crate::words::unstoppable::{nanoseconds, require_time};

/// The bytes that are parsed between two looks at the limits. Each few of them can open thousands of elements.
const PIECE: usize = 128;
/// What the tree holds for a node, in a vector that doubles, and for an attribute.
const NODE_COST: usize = 160;
const ATTRIBUTE_COST: usize = 96;
/// So many comparisons of names weigh as much as a step.
const COMPARISONS_PER_STEP: usize = 16;

struct Node {
    name: QualName,
    is_integration_point: bool,
    /// That of its last placing. It is not corrected when an ancestor moves.
    depth: Cell<usize>,
    attributes: Cell<usize>,
}

#[derive(Default)]
struct Tally {
    tree: Charge,
    deepest: Cell<usize>,
    /// Since the last look at the limits.
    comparisons: Cell<usize>,
    /// Those that the real tree will make, and this trial does not.
    spared: Cell<usize>,
    /// The parent of the last thing that was placed, if that was text. More text there makes no node.
    last_text: Cell<Option<Rc<Node>>>,
}

struct Sink<'t> {
    tally: &'t Tally,
    document: Rc<Node>,
}

fn node(name: QualName, is_integration_point: bool, attributes: usize) -> Rc<Node> {
    Rc::new(Node { name, is_integration_point, depth: Cell::new(0), attributes: Cell::new(attributes) })
}

fn nameless() -> Rc<Node> {
    node(QualName::new(None, Namespace::default(), LocalName::default()), false, 0)
}

impl Sink<'_> {
    fn compare(&self, count: usize) {
        self.tally.comparisons.update(|so_far| so_far.saturating_add(count));
    }

    fn place(&self, child: NodeOrText<Rc<Node>>, near: &Rc<Node>, depth: usize) {
        let last_text = self.tally.last_text.take();
        match child {
            NodeOrText::AppendNode(child) => {
                child.depth.set(depth);
                self.tally.deepest.update(|deepest| deepest.max(depth));
            }
            NodeOrText::AppendText(_) => {
                if !last_text.is_some_and(|last| Rc::ptr_eq(&last, near)) {
                    self.tally.tree.add(NODE_COST);
                }
                self.tally.last_text.set(Some(near.clone()));
            }
        }
    }
}

impl TreeSink for Sink<'_> {
    type Handle = Rc<Node>;
    type Output = ();
    type ElemName<'a>
        = &'a QualName
    where
        Self: 'a;

    fn finish(self) {}

    fn parse_error(&self, _: Cow<'static, str>) {}

    fn get_document(&self) -> Rc<Node> {
        self.document.clone()
    }

    fn elem_name<'a>(&'a self, target: &'a Rc<Node>) -> &'a QualName {
        self.compare(1);
        &target.name
    }

    fn create_element(&self, name: QualName, attributes: Vec<Attribute>, flags: ElementFlags) -> Rc<Node> {
        self.tally
            .tree
            .add(NODE_COST * (1 + usize::from(flags.template)) + ATTRIBUTE_COST * attributes.len());
        node(name, flags.mathml_annotation_xml_integration_point, attributes.len())
    }

    fn create_comment(&self, _: StrTendril) -> Rc<Node> {
        self.tally.tree.add(NODE_COST);
        nameless()
    }

    fn create_pi(&self, _: StrTendril, data: StrTendril) -> Rc<Node> {
        self.create_comment(data)
    }

    fn append(&self, parent: &Rc<Node>, child: NodeOrText<Rc<Node>>) {
        self.place(child, parent, parent.depth.get() + 1);
    }

    fn append_based_on_parent_node(&self, sibling: &Rc<Node>, _: &Rc<Node>, child: NodeOrText<Rc<Node>>) {
        self.append_before_sibling(sibling, child);
    }

    fn append_before_sibling(&self, sibling: &Rc<Node>, child: NodeOrText<Rc<Node>>) {
        self.place(child, sibling, sibling.depth.get());
    }

    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}

    fn get_template_contents(&self, template: &Rc<Node>) -> Rc<Node> {
        template.clone()
    }

    fn same_node(&self, a: &Rc<Node>, b: &Rc<Node>) -> bool {
        self.compare(1);
        Rc::ptr_eq(a, b)
    }

    fn set_quirks_mode(&self, _: QuirksMode) {}

    fn add_attrs_if_missing(&self, target: &Rc<Node>, attributes: Vec<Attribute>) {
        self.tally.tree.add(ATTRIBUTE_COST * attributes.len());
        target.attributes.update(|count| count + attributes.len());
        let comparisons = target.attributes.get().saturating_mul(attributes.len());
        self.compare(comparisons);
        self.tally.spared.update(|so_far| so_far.saturating_add(comparisons));
    }

    fn remove_from_parent(&self, _: &Rc<Node>) {}

    fn reparent_children(&self, _: &Rc<Node>, _: &Rc<Node>) {}

    fn is_mathml_annotation_xml_integration_point(&self, node: &Rc<Node>) -> bool {
        node.is_integration_point
    }
}

/// The parser compares each attribute of a tag with those before it, and shows nothing of that to the [`Sink`].
fn count_attributes(page: &str) -> Result<(), Refusal> {
    let mut earlier = 0;
    let emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: Span<()>| match event {
        CallbackEvent::AttributeName { .. } => {
            earlier += 1;
            Some(earlier / COMPARISONS_PER_STEP)
        }
        CallbackEvent::AttributeValue { .. } | CallbackEvent::Error(_) => Some(0),
        _ => {
            earlier = 0;
            Some(0)
        }
    });
    Tokenizer::new_with_emitter(page, emitter).flatten().try_for_each(|steps| budget::work(1 + steps))
}

/// Fails unless the page can be parsed within the limits. Gives the charge for its tree.
pub fn charge_for_tree(page: &str) -> Outcome<Charge> {
    let tally = Tally { tree: Charge::reserved(2 * page.len())?, ..Tally::default() };
    if budget::operations_left().is_some() {
        count_attributes(page)?;
    }
    let (began, mut rest) = (clock::now(), page);
    let tree_builder = TreeBuilderOpts { scripting_enabled: false, ..TreeBuilderOpts::default() };
    let sink = Sink { tally: &tally, document: nameless() };
    let mut parser = html5ever::parse_document(sink, ParseOpts { tree_builder, ..ParseOpts::default() });
    while !rest.is_empty() {
        let piece;
        (piece, rest) = rest.split_at(rest.ceil_char_boundary(PIECE));
        parser.process(piece.into());
        // However little the sink has heard of it, a piece may have taken long.
        budget::touch(PIECE << 8);
        budget::work(1 + tally.comparisons.take() / COMPARISONS_PER_STEP)?;
        // The depths are only near the true ones, which the tree will show.
        if tally.deepest.get() > 4 * MAX_DEPTH {
            return Err(too_deep("HTML"));
        }
    }
    parser.finish();
    let spared = nanoseconds([(tally.spared.get(), 2), (tally.tree.bytes(), 1)]);
    let time = clock::now().saturating_duration_since(began).saturating_add(spared);
    require_time(time, "parsing HTML with so many tags or attributes")?;
    Ok(tally.tree)
}
