//! From RE2's syntax to that of the `regex` crate.

use std::fmt::Write;

/// The largest count that RE2 allows in a repetition.
const MOST_REPEATS: u32 = 1000;

type Step = Result<(), &'static str>;

/// What makes a short pattern costly to compile.
#[derive(Default)]
pub struct Classes {
    /// Those of Unicode, such as `\pL`.
    pub tables: usize,
    /// Those in brackets that may reach far beyond ASCII.
    pub wide: usize,
    pub may_ignore_case: bool,
}

pub fn translate(pattern: &str) -> Result<(String, Classes), &'static str> {
    let mut translator = Translator { rest: pattern, out: String::new(), classes: Classes::default() };
    while let Some(character) = translator.next() {
        translator.atom(character)?;
    }
    Ok((translator.out, translator.classes))
}

struct Translator<'a> {
    rest: &'a str,
    out: String,
    classes: Classes,
}

impl<'a> Translator<'a> {
    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let character = characters.next();
        self.rest = characters.as_str();
        character
    }

    fn skip(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    /// Takes the text up to `end`, and skips that. With no `end` it takes all.
    fn until(&mut self, end: &str) -> &'a str {
        let text;
        (text, self.rest) = self.rest.split_once(end).unwrap_or((self.rest, ""));
        text
    }

    fn put(&mut self, text: impl std::fmt::Display) -> Step {
        write!(self.out, "{text}").map_err(|_| "the pattern is too long")
    }

    fn literal(&mut self, character: char) -> Step {
        self.put(regex_syntax::escape(character.encode_utf8(&mut [0; 4])))
    }

    fn atom(&mut self, character: char) -> Step {
        match character {
            '\\' if self.skip("Q") => self.until("\\E").chars().try_for_each(|quoted| self.literal(quoted)),
            '\\' if self.skip("b") => self.put(r"(?-u:\b)"),
            '\\' if self.skip("B") => self.put(r"(?-u:\B)"),
            '\\' if self.skip("A") => self.put(r"\A"),
            '\\' if self.skip("z") => self.put(r"\z"),
            '\\' => self.escape(),
            '[' => self.class(),
            '{' => self.repetition(),
            '}' | ']' => self.literal(character),
            '*' | '+' | '?' => self.put(character).and_then(|()| self.after_quantifier()),
            '(' if self.skip("?") => self.group(),
            _ => self.put(character),
        }
    }

    fn after_quantifier(&mut self) -> Step {
        if self.skip("?") {
            self.put('?')?;
        }
        if self.rest.starts_with(['*', '+', '?']) { Err("a repetition cannot be repeated") } else { Ok(()) }
    }

    fn group(&mut self) -> Step {
        let mut flags = self.rest.chars().take_while(|&flag| flag.is_ascii_alphabetic() || flag == '-');
        self.classes.may_ignore_case |= flags.clone().any(|flag| flag == 'i');
        if !self.rest.starts_with('P') && !flags.all(|flag| "imsU-".contains(flag)) {
            return Err("the flags are i, m, s and U");
        }
        self.put("(?")
    }

    fn repetition(&mut self) -> Step {
        let after = self.rest.trim_start_matches(|next: char| next.is_ascii_digit() || next == ',');
        let counts = &self.rest[..self.rest.len() - after.len()];
        let (least, most) = counts.split_once(',').unwrap_or((counts, ""));
        if !after.starts_with('}') || least.is_empty() || most.contains(',') {
            return self.literal('{');
        }
        let is_allowed =
            |count: &str| count.is_empty() || count.parse().is_ok_and(|count: u32| count <= MOST_REPEATS);
        if !is_allowed(least) || !is_allowed(most) {
            return Err("a repetition count cannot be over 1000");
        }
        self.rest = &after[1..];
        self.put(format_args!("{{{counts}}}"))?;
        self.after_quantifier()
    }

    /// What follows a backslash and means the same inside a class and outside.
    fn escape(&mut self) -> Step {
        self.classes.tables += usize::from(self.rest.starts_with(['p', 'P']));
        match self.next().ok_or("the pattern ends in a backslash")? {
            'd' => self.put("[0-9]"),
            'D' => self.put("[^0-9]"),
            'w' => self.put("[0-9A-Za-z_]"),
            'W' => self.put("[^0-9A-Za-z_]"),
            's' => self.put(r"[\t\n\f\r ]"),
            'S' => self.put(r"[^\t\n\f\r ]"),
            'p' if self.skip("{^") => self.braced('P'),
            'P' if self.skip("{^") => self.braced('p'),
            letter @ ('p' | 'P' | 'x') if self.skip("{") => self.braced(letter),
            letter @ ('p' | 'P' | 'x') => {
                let name: String =
                    (0..if letter == 'x' { 2 } else { 1 }).filter_map(|_| self.next()).collect();
                self.put(format_args!("\\{letter}{name}"))
            }
            letter @ ('a' | 'f' | 'n' | 'r' | 't' | 'v') => self.put(format_args!("\\{letter}")),
            digit @ '0'..='9' => self.octal(digit),
            other if other.is_ascii() && !other.is_ascii_alphabetic() => self.literal(other),
            _ => Err("unknown escape"),
        }
    }

    fn braced(&mut self, letter: char) -> Step {
        if !self.rest.contains('}') {
            return Err("a `{` after an escape is never closed");
        }
        let name = self.until("}");
        self.put(format_args!("\\{letter}{{{name}}}"))
    }

    fn octal(&mut self, first: char) -> Step {
        let more = self.rest.bytes().take(2).take_while(|digit| (b'0'..b'8').contains(digit)).count();
        let code = u32::from_str_radix(&format!("{first}{}", &self.rest[..more]), 8).ok();
        let code = code.filter(|_| first == '0' || more > 0).ok_or("back-references are not supported")?;
        self.rest = &self.rest[more..];
        self.put(format_args!("\\x{{{code:x}}}"))
    }

    fn class(&mut self) -> Step {
        let start = self.rest;
        let opener = if self.skip("^") { "[^" } else { "[" };
        self.put(opener)?;
        loop {
            let can_start_range = self.class_member()?;
            if can_start_range && !self.rest.starts_with("-]") && self.skip("-") {
                self.put('-')?;
                self.class_member()?;
            }
            if self.skip("]") {
                let written = &start[..start.len() - self.rest.len()];
                let marks = [r"\D", r"\W", r"\S", r"\p", r"\P", r"\x{", "[:^"];
                self.classes.wide +=
                    usize::from(!written.is_ascii() || marks.iter().any(|mark| written.contains(mark)));
                return self.put(']');
            }
        }
    }

    /// Tells whether the member is a single character.
    fn class_member(&mut self) -> Result<bool, &'static str> {
        let after_name =
            |rest: &'a str| rest.trim_start_matches(|next: char| next.is_ascii_lowercase() || next == '^');
        match self.next().ok_or("a `[` is never closed")? {
            '[' if self.rest.strip_prefix(':').is_some_and(|rest| after_name(rest).starts_with(":]")) => {
                let name = self.until("]");
                self.put(format_args!("[{name}]")).map(|()| false)
            }
            '\\' => {
                let is_class = self.rest.starts_with(['d', 'D', 'w', 'W', 's', 'S', 'p', 'P']);
                self.escape().map(|()| !is_class)
            }
            character => self.put(format_args!("\\x{{{:x}}}", u32::from(character))).map(|()| true),
        }
    }
}
