//! Go's time layouts, which show how to write one reference time.

use jiff::ZonedDateTime;

use crate::budget::{self, Refusal};
use crate::value::TextBuf;

/// Each code with its `strftime` directive. A code stands before any that it begins with.
const CODES: [(&str, &str); 24] = [
    ("January", "%B"),
    ("Jan", "%b"),
    ("Monday", "%A"),
    ("Mon", "%a"),
    ("MST", "%Z"),
    ("2006", "%Y"),
    ("_2006", "_%Y"),
    ("002", "%j"),
    ("__2", "%_j"),
    ("_2", "%e"),
    ("01", "%m"),
    ("02", "%d"),
    ("03", "%I"),
    ("04", "%M"),
    ("05", "%S"),
    ("06", "%y"),
    ("15", "%H"),
    ("1", "%-m"),
    ("2", "%-d"),
    ("3", "%-I"),
    ("4", "%-M"),
    ("5", "%-S"),
    ("PM", "%p"),
    ("pm", "%P"),
];

/// The codes of an offset after their sign, with the separator and the number of parts.
const OFFSETS: [(&str, &str, usize); 5] =
    [("07:00:00", ":", 3), ("070000", "", 3), ("07:00", ":", 2), ("0700", "", 2), ("07", "", 1)];

/// One part of a layout.
pub enum Code {
    /// The code and its directive.
    Field(&'static str, &'static str),
    Offset {
        has_z: bool,
        separator: &'static str,
        parts: usize,
    },
    Fraction {
        mark: char,
        digits: usize,
        drops_zeros: bool,
    },
    Literal(char),
}

pub fn codes(mut layout: &str) -> impl Iterator<Item = Code> {
    std::iter::from_fn(move || {
        let first = layout.chars().next()?;
        let known = field(layout).or_else(|| offset(layout)).or_else(|| fraction(layout));
        let (code, len) = known.unwrap_or((Code::Literal(first), first.len_utf8()));
        layout = &layout[len..];
        Some(code)
    })
}

/// The code at the start of a layout, and its length.
type Found = Option<(Code, usize)>;

fn field(layout: &str) -> Found {
    let (code, directive) = CODES.into_iter().find(|(code, _)| layout.starts_with(code))?;
    let is_word = matches!(code, "Jan" | "Mon")
        && layout[code.len()..].starts_with(|next: char| next.is_ascii_lowercase());
    (!is_word).then_some((Code::Field(code, directive), code.len()))
}

fn offset(layout: &str) -> Found {
    let rest = layout.strip_prefix(['-', 'Z'])?;
    let (code, separator, parts) = OFFSETS.into_iter().find(|(code, ..)| rest.starts_with(code))?;
    Some((Code::Offset { has_z: layout.starts_with('Z'), separator, parts }, 1 + code.len()))
}

fn fraction(layout: &str) -> Found {
    let rest = layout.strip_prefix(['.', ','])?;
    let digit = rest.chars().next().filter(|digit| matches!(digit, '0' | '9'))?;
    let after = rest.trim_start_matches(digit);
    let digits = rest.len() - after.len();
    let code = Code::Fraction { mark: layout.chars().next()?, digits, drops_zeros: digit == '9' };
    (!after.starts_with(|next: char| next.is_ascii_digit())).then_some((code, 1 + digits))
}

pub fn format(time: &ZonedDateTime, layout: &str) -> Result<TextBuf, Refusal> {
    let (mut out, seconds) = (TextBuf::default(), time.offset().seconds());
    for code in codes(layout) {
        budget::work(1)?;
        match code {
            // `%y` stands only for the years 1969 to 2068.
            Code::Field("06", _) => write!(out, "{:02}", time.year().rem_euclid(100)),
            Code::Field(_, directive) => write!(out, "{}", time.strftime(directive)),
            Code::Offset { has_z: true, .. } if seconds == 0 => out.push('Z'),
            Code::Offset { separator, parts, .. } => {
                let all = [seconds / 3600, seconds / 60 % 60, seconds % 60]
                    .map(|part| format!("{:02}", part.abs()));
                write!(out, "{}{}", if seconds < 0 { '-' } else { '+' }, all[..parts].join(separator))
            }
            Code::Fraction { mark, digits, drops_zeros } => {
                let text = format!("{mark}{:09}", time.subsec_nanosecond());
                let text = &text[..=digits.min(9)];
                out.push_str(if drops_zeros {
                    text.trim_end_matches('0').trim_end_matches(mark)
                } else {
                    text
                })
            }
            Code::Literal(character) => out.push(character),
        }?;
    }
    Ok(out)
}
