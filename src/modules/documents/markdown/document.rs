//! A parsed text, as a flat run of events in which an element is known by the place of its start.

use linkify::{LinkFinder, LinkKind};
use pulldown_cmark::{CowStr, Event, LinkType, Options, Parser, Tag, TagEnd, TextMergeStream};

use super::size::most_nodes;
use crate::budget::{self, Charge};
use crate::eval::Outcome;
use crate::modules::documents::{MAX_DEPTH, too_deep};
use crate::modules::support::panics::guarded;
use crate::value::TextBuf;
use crate::words::unstoppable::{allow, nanoseconds};

/// What the parser holds for a node of its tree.
const NODE_COST: usize = 96;

pub struct Document<'t> {
    pub events: Vec<Event<'t>>,
    charge: Charge,
}

fn is_block(end: TagEnd) -> bool {
    !matches!(end, TagEnd::Emphasis | TagEnd::Strong | TagEnd::Strikethrough | TagEnd::Link | TagEnd::Image)
}

impl<'t> Document<'t> {
    pub fn parse(text: &'t str) -> Outcome<Self> {
        let nodes = most_nodes(text)?;
        let _tree = Charge::reserved(text.len().saturating_add(nodes.saturating_mul(NODE_COST)))?;
        allow(
            nanoseconds([(text.len(), 5), (nodes, 100)]),
            format_args!("reading markdown with {nodes} marks and cells"),
        )?;
        let options = Options::ENABLE_TABLES | Options::ENABLE_TASKLISTS | Options::ENABLE_STRIKETHROUGH;
        guarded("read the markdown", || {
            let mut document = Self { events: Vec::new(), charge: Charge::default() };
            // Bare links are not looked for in code, or in what is a link already.
            let (mut depth, mut literal_depth, mut is_in_html) = (0, 0, false);
            let is_literal =
                |end| usize::from(matches!(end, TagEnd::CodeBlock | TagEnd::Link | TagEnd::Image));
            for event in TextMergeStream::new(Parser::new_ext(text, options)) {
                is_in_html = matches!(event, Event::Start(Tag::HtmlBlock))
                    || is_in_html && !matches!(event, Event::End(_));
                match &event {
                    // The indentation of a block of HTML comes as text.
                    Event::Text(_) if is_in_html => continue,
                    Event::Start(_) if depth == MAX_DEPTH => return Err(too_deep("markdown")),
                    Event::Start(tag) => {
                        (depth, literal_depth) = (depth + 1, literal_depth + is_literal(tag.to_end()))
                    }
                    Event::End(end) => (depth, literal_depth) = (depth - 1, literal_depth - is_literal(*end)),
                    Event::Text(text)
                        if literal_depth == 0 && ["://", "www.", "@"].iter().any(|it| text.contains(it)) =>
                    {
                        document.push_with_links(text)?;
                        continue;
                    }
                    _ => {}
                }
                document.push(event)?;
            }
            Ok(document)
        })
    }

    fn push(&mut self, event: Event<'t>) -> Outcome<()> {
        self.charge.add(2 * size_of::<Event<'_>>());
        self.events.push(event);
        Ok(budget::work(1)?)
    }

    fn push_with_links(&mut self, text: &str) -> Outcome<()> {
        let (owned, mut done) = (|text: &str| CowStr::from(text.to_owned()), 0);
        self.charge.add(2 * text.len());
        for link in LinkFinder::new().url_must_have_scheme(false).links(text) {
            budget::work(1)?;
            let target = link.as_str();
            let starts =
                |start: &&str| target.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
            let link_type = match link.kind() {
                LinkKind::Email => LinkType::Email,
                _ if ["http://", "https://", "www."].iter().any(starts) => LinkType::Autolink,
                _ => continue,
            };
            if done < link.start() {
                self.push(Event::Text(owned(&text[done..link.start()])))?;
            }
            self.push(Event::Start(Tag::Link {
                link_type,
                dest_url: owned(target),
                title: "".into(),
                id: "".into(),
            }))?;
            self.push(Event::Text(owned(target)))?;
            self.push(Event::End(TagEnd::Link))?;
            done = link.end();
        }
        if done < text.len() { self.push(Event::Text(owned(&text[done..]))) } else { Ok(()) }
    }

    /// The events inside an element, each with its place and the number of inner elements around it.
    pub fn inside(&self, start: usize) -> impl Iterator<Item = (usize, usize, &Event<'t>)> {
        (start + 1..).zip(&self.events[start + 1..]).scan(0, |depth: &mut usize, (place, event)| {
            budget::touch(size_of::<Event<'_>>());
            *depth = depth.checked_sub(matches!(event, Event::End(_)).into())?;
            let around = *depth;
            *depth += usize::from(matches!(event, Event::Start(_)));
            Some((place, around, event))
        })
    }

    /// The places of an element's own elements.
    pub fn children(&self, start: usize) -> impl Iterator<Item = usize> {
        self.inside(start)
            .filter(|(_, depth, event)| *depth == 0 && matches!(event, Event::Start(_)))
            .map(|it| it.0)
    }

    /// An element's text without markup. That of a list item leaves out its lists.
    pub fn plain_text(&self, start: usize) -> Outcome<TextBuf> {
        let is_item = matches!(self.events[start], Event::Start(Tag::Item));
        let (mut plain, mut has_gap, mut open_lists) = (TextBuf::default(), false, 0);
        for (_, _, event) in self.inside(start) {
            budget::work(1)?;
            let text = match event {
                Event::Text(text) | Event::Code(text) => &**text,
                Event::SoftBreak | Event::HardBreak => "\n",
                _ => "",
            };
            match event {
                Event::Start(Tag::List(_)) if is_item => open_lists += 1,
                Event::End(TagEnd::List(_)) if is_item => (open_lists, has_gap) = (open_lists - 1, true),
                _ if open_lists > 0 => {}
                // The line end of the last line of code is the gap.
                Event::End(TagEnd::CodeBlock) => {
                    plain.truncate(plain.len() - usize::from(plain.ends_with('\n')));
                    has_gap = true;
                }
                Event::Start(tag) => has_gap |= is_block(tag.to_end()),
                Event::End(end) => has_gap |= is_block(*end),
                Event::Rule => has_gap = true,
                _ if text.is_empty() => {}
                _ => {
                    plain.push_str(if std::mem::take(&mut has_gap) && !plain.is_empty() {
                        "\n"
                    } else {
                        ""
                    })?;
                    plain.push_str(text)?;
                }
            }
        }
        Ok(plain)
    }
}
