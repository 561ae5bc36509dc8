//! Walking XML and HTML from start to end, with no tree.
//!
//! [`input`] turns a reader into UTF-8, [`xml`] and [`html`] cut that into starts, ends and text, and the [`walker`]
//! runs the script's [`rules`] for those.

mod element;
mod html;
mod input;
mod rules;
mod walker;
mod xml;

pub use html::FAMILY as HTML_FAMILY;
pub use xml::FAMILY as XML_FAMILY;
