//! Markdown as HTML that is safe to serve, whoever wrote it.

use std::fmt;

use pulldown_cmark::html::write_html_fmt;
use pulldown_cmark::{CowStr, Event, LinkType, Tag, TagEnd};

use super::Document;
use crate::budget::{self, Refusal};
use crate::eval::Outcome;
use crate::modules::support::panics::guarded;
use crate::value::TextBuf;

/// Keeps the reason for which a write was refused.
struct Page(TextBuf, Result<(), Refusal>);

impl fmt::Write for Page {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.1 = self.1.and_then(|()| self.0.push_str(text)).and_then(|()| budget::work(1));
        self.1.map_err(|_| fmt::Error)
    }
}

fn is_dangerous(target: &str) -> bool {
    let visible = target.chars().filter(|character| !character.is_whitespace() && !character.is_control());
    let start: String = visible.take(16).map(|character| character.to_ascii_lowercase()).collect();
    let starts_with = |prefixes: [&str; 4]| prefixes.iter().any(|prefix| start.starts_with(prefix));
    starts_with(["javascript:", "vbscript:", "file:", "data:"])
        && !starts_with(["data:image/png;", "data:image/gif;", "data:image/jpeg;", "data:image/webp;"])
}

fn is_bare_www(target: &str) -> bool {
    target.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("www."))
}

pub fn html(mut document: Document<'_>) -> Outcome<TextBuf> {
    let mut open_images = 0;
    let events = document.events.drain(..).filter_map(|mut event| {
        match &mut event {
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. })
                if is_dangerous(dest_url) =>
            {
                *dest_url = "".into();
            }
            Event::Start(Tag::Link { link_type: LinkType::Autolink, dest_url, .. })
                if is_bare_www(dest_url) =>
            {
                *dest_url = CowStr::from(format!("http://{dest_url}"));
            }
            _ => {}
        }
        match event {
            Event::Start(Tag::Image { .. }) => open_images += 1,
            Event::End(TagEnd::Image) => open_images -= 1,
            Event::Start(Tag::HtmlBlock) => return Some(Event::Html("<!-- raw HTML omitted -->\n".into())),
            Event::InlineHtml(_) if open_images == 0 => {
                return Some(Event::Html("<!-- raw HTML omitted -->".into()));
            }
            Event::Html(_) | Event::InlineHtml(_) | Event::End(TagEnd::HtmlBlock) => return None,
            _ => {}
        }
        Some(event)
    });
    guarded("write the HTML", || {
        let mut page = Page(TextBuf::default(), Ok(()));
        if write_html_fmt(&mut page, events).is_err() {
            page.1?;
        }
        Ok(page.0)
    })
}
