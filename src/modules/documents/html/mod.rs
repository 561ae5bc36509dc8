//! HTML as text: escaping it, and turning it into markdown.

mod conversion;
mod trial;

use html5gum::{State, Token, Tokenizer};

use crate::budget::{self, Refusal};
use crate::eval::{Outcome, words};
use crate::modules::support::panics::guarded;
use crate::value::TextBuf;
use crate::words::text::encodings::push_html;

words!(
    const FAMILY: Family = Family::new("HTML text", Module::Html);

    /// Escapes text for HTML, between tags or in a quoted attribute.
    #[word("escape\\html", pure)]
    #[example(r#"escape\html "a < b""#, r#""a &lt; b""#)]
    fn escape(text: &str) -> Result<TextBuf, Refusal> {
        let mut out = TextBuf::with_capacity(text.len())?;
        push_html(&mut out, text).map(|()| out)
    }

    /// Decodes the entities in a text as a browser does.
    #[word("unescape\\html", pure)]
    #[example(r#"unescape\html "caf&eacute; &#60;""#, r#""café <""#)]
    fn unescape(mut text: &str) -> Outcome<TextBuf> {
        let mut out = TextBuf::with_capacity(text.len())?;
        // The tokenizer sees only what may be an entity, since it would change line ends and NUL too.
        while let Some(at) = text.find('&') {
            budget::work(8)?;
            let len = text[at + 1..]
                .bytes()
                .take_while(|it| it.is_ascii_alphanumeric() || b"#;".contains(it))
                .count();
            out.push_str(&text[..at])?;
            let mut tokens = Tokenizer::new(&text[at..=at + len]);
            tokens.set_state(State::RcData);
            for token in tokens.flatten() {
                if let Token::String(decoded) = token {
                    out.push_str(&String::from_utf8_lossy(&decoded))?;
                }
            }
            text = &text[at + len + 1..];
        }
        out.push_str(text)?;
        Ok(out)
    }

    /// Turns a page or a fragment of HTML into markdown.
    #[word("html->markdown", pure)]
    #[example(r#"html->markdown "<h1>Rye</h1><p><b>wild</b>""#, r##""# Rye\n\n**wild**""##)]
    fn to_markdown(page: &str) -> Outcome<TextBuf> {
        guarded("convert the HTML", || conversion::to_markdown(page))
    }
);
