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

pub fn format(time: &ZonedDateTime, mut layout: &str) -> Result<TextBuf, Refusal> {
    let mut out = TextBuf::default();
    while let Some(first) = layout.chars().next() {
        budget::work(1)?;
        let (text, len) = field(time, layout)
            .or_else(|| offset(time, layout))
            .or_else(|| fraction(time, layout))
            .unwrap_or_else(|| (first.into(), first.len_utf8()));
        out.push_str(&text)?;
        layout = &layout[len..];
    }
    Ok(out)
}

/// The text for the code at the start of a layout, and the length of that code.
type Filled = Option<(String, usize)>;

fn field(time: &ZonedDateTime, layout: &str) -> Filled {
    let (code, directive) = CODES.into_iter().find(|(code, _)| layout.starts_with(code))?;
    let text = match code {
        "Jan" | "Mon" if layout[code.len()..].starts_with(|next: char| next.is_ascii_lowercase()) => {
            return None;
        }
        // `%y` stands only for the years 1969 to 2068.
        "06" => format!("{:02}", time.year().rem_euclid(100)),
        _ => time.strftime(directive).to_string(),
    };
    Some((text, code.len()))
}

fn offset(time: &ZonedDateTime, layout: &str) -> Filled {
    let rest = layout.strip_prefix(['-', 'Z'])?;
    let (code, separator, count) = OFFSETS.into_iter().find(|(code, ..)| rest.starts_with(code))?;
    let seconds = time.offset().seconds();
    let parts = [seconds / 3600, seconds / 60 % 60, seconds % 60].map(|part| format!("{:02}", part.abs()));
    let text = match seconds {
        0 if layout.starts_with('Z') => "Z".to_owned(),
        _ => format!("{}{}", if seconds < 0 { '-' } else { '+' }, parts[..count].join(separator)),
    };
    Some((text, 1 + code.len()))
}

fn fraction(time: &ZonedDateTime, layout: &str) -> Filled {
    let rest = layout.strip_prefix(['.', ','])?;
    let digit = rest.chars().next().filter(|digit| matches!(digit, '0' | '9'))?;
    let after = rest.trim_start_matches(digit);
    if after.starts_with(|next: char| next.is_ascii_digit()) {
        return None;
    }
    let count = rest.len() - after.len();
    let text = format!("{}{:09}", &layout[..1], time.subsec_nanosecond());
    let text = &text[..=count.min(9)];
    let text = if digit == '9' { text.trim_end_matches('0').trim_end_matches(['.', ',']) } else { text };
    Some((text.to_owned(), 1 + count))
}
