//! Words that make one string of another.

use crate::budget::{self, Refusal};
use crate::eval::{Outcome, failure, params, words};
use crate::value::{Text, TextBuf, Value};

/// A string or a secret. What is made of a secret is a secret.
pub struct Phrase {
    text: Text,
    is_secret: bool,
}

params! {
    Phrase, "string or secret" {
        Value::String(text) => Self { text, is_secret: false },
        Value::Secret(text) => Self { text, is_secret: true },
    }
}

impl Phrase {
    fn like(&self, text: impl Into<Text>) -> Value {
        if self.is_secret { Value::Secret(text.into()) } else { Value::String(text.into()) }
    }

    fn part(&self, cut: impl FnOnce(&str) -> &str) -> Outcome {
        let part = cut(&self.text);
        Ok(if part.len() == self.text.len() {
            self.like(self.text.clone())
        } else {
            self.like(TextBuf::copy_of(part)?)
        })
    }

    fn map_characters(&self, mut map: impl FnMut(char) -> char) -> Outcome {
        let mut mapped = TextBuf::with_capacity(self.text.len())?;
        for character in self.text.chars() {
            budget::touch(16);
            budget::checkpoint()?;
            mapped.push(map(character))?;
        }
        Ok(self.like(mapped))
    }

    fn with_case(&self, of_ascii: fn(&mut str), of_character: fn(char) -> char) -> Outcome {
        if !self.text.is_ascii() {
            return self.map_characters(of_character);
        }
        let mut copy = TextBuf::copy_of(&self.text)?;
        of_ascii(copy.as_mut_str());
        Ok(self.like(copy))
    }
}

words!(
    const FAMILY: Family = Family::new("Strings", Module::Base);

    /// A line feed.
    #[word("newline", pure)]
    #[example("newline", r#""\n""#)]
    fn newline() -> char {
        '\n'
    }

    /// A tab.
    #[word("tab", pure)]
    #[example("tab", r#""\t""#)]
    fn tab() -> char {
        '\t'
    }

    /// A string with a line feed after it.
    #[word("ln", pure)]
    #[example(r#"ln "a""#, r#""a\n""#)]
    fn line(text: &str) -> Result<TextBuf, Refusal> {
        concat3(text, "\n", "")
    }

    /// A string with a space after it.
    #[word("space", pure)]
    #[example(r#"space "a""#, r#""a ""#)]
    fn space(text: &str) -> Result<TextBuf, Refusal> {
        concat3(text, " ", "")
    }

    /// Three strings joined.
    #[word("concat3", pure)]
    #[example(r#"concat3 "<" "b" ">""#, r#""<b>""#)]
    fn join_three(first: &str, second: Text, third: Text) -> Result<TextBuf, Refusal> {
        concat3(first, second.read()?, third.read()?)
    }

    /// A string without the white space at its ends.
    #[word("trim", pure)]
    #[example(r#"trim "  a b ""#, r#""a b""#)]
    fn trim(text: Phrase) -> Outcome {
        budget::touch(text.text.len());
        text.part(str::trim)
    }

    /// A string without any of the given characters at its ends.
    #[word("trim\\", pure)]
    #[example(r#"trim\ "-=a=-" "=-""#, r#""a""#)]
    fn trim_both(text: Phrase, characters: &str) -> Outcome {
        let is_cut = one_of(characters, text.text.read()?)?;
        text.part(|text| text.trim_matches(is_cut))
    }

    /// A string without any of the given characters at its start.
    #[word("trim\\left", pure)]
    #[example(r#"trim\left "00420" "0""#, r#""420""#)]
    fn trim_left(text: Phrase, characters: &str) -> Outcome {
        let is_cut = one_of(characters, text.text.read()?)?;
        text.part(|text| text.trim_start_matches(is_cut))
    }

    /// A string without any of the given characters at its end.
    #[word("trim\\right", pure)]
    #[example(r#"trim\right "3.500" "0""#, r#""3.5""#)]
    fn trim_right(text: Phrase, characters: &str) -> Outcome {
        let is_cut = one_of(characters, text.text.read()?)?;
        text.part(|text| text.trim_end_matches(is_cut))
    }

    /// A string in upper case.
    #[word("upper", pure)]
    #[example(r#"upper "čaj""#, r#""ČAJ""#)]
    fn upper(text: Phrase) -> Outcome {
        text.with_case(str::make_ascii_uppercase, to_upper)
    }

    /// A string in lower case.
    #[word("lower", pure)]
    #[example(r#"lower "Rye""#, r#""rye""#)]
    fn lower(text: Phrase) -> Outcome {
        text.with_case(str::make_ascii_lowercase, to_lower)
    }

    /// A string with the first letter of every word in upper case, and the others in lower case.
    #[word("capitalize", pure)]
    #[example(r#"capitalize "north-east WIND""#, r#""North-East Wind""#)]
    fn capitalize(text: Phrase) -> Outcome {
        let (mut has_letter, mut follows_link) = (false, false);
        text.map_characters(|character| {
            let mapped = if has_letter { to_lower(character) } else { to_upper(character) };
            let is_link = matches!(character, '\'' | '’' | '.' | ':');
            let is_accent = matches!(character, '\u{300}'..='\u{36f}');
            let goes_on =
                character.is_numeric() || character == '_' || is_accent || (is_link && !follows_link);
            has_letter = character.is_alphabetic() || (has_letter && goes_on);
            follows_link = is_link;
            mapped
        })
    }

    /// The characters from one position up to, but not including, another. The first is at 0.
    #[word("substring", pure)]
    #[example(r#"substring "lighthouse" 0 5"#, r#""light""#)]
    fn substring(text: Phrase, from: i64, to: i64) -> Outcome {
        let range = usize::try_from(from).ok().zip(usize::try_from(to).ok());
        match range.and_then(|(from, to)| text.text.char_slice(from, to)) {
            Some(part) => Ok(text.like(TextBuf::copy_of(part)?)),
            None => Err(failure!(
                "{from} to {to} is no range in a string of {} characters",
                text.text.char_count()
            )),
        }
    }

    /// A string with every occurrence of one text replaced by another.
    #[word("replace", pure)]
    #[example(r#"replace "a-b-c" "-" "+""#, r#""a+b+c""#)]
    fn replace_each(text: &str, old: Text, new: Text) -> Result<TextBuf, Refusal> {
        replace(text, old.read()?, new.read()?)
    }

    /// A string written a number of times.
    #[word("repeat", pure)]
    #[example(r#"repeat "ab" 3"#, r#""ababab""#)]
    fn repeat(text: &str, count: usize) -> Result<Text, Refusal> {
        let len = text.len().saturating_mul(count);
        budget::reserve_text(len)?;
        budget::touch(len);
        Ok(text.repeat(if len == 0 { 0 } else { count }).into())
    }
);

pub fn concat3(first: &str, second: &str, third: &str) -> Result<TextBuf, Refusal> {
    let mut joined = TextBuf::with_capacity(first.len() + second.len() + third.len())?;
    [first, second, third].into_iter().try_for_each(|part| joined.push_str(part))?;
    Ok(joined)
}

pub fn replace(text: &str, old: &str, new: &str) -> Result<TextBuf, Refusal> {
    let mut replaced = TextBuf::with_capacity(text.len())?;
    let mut end = 0;
    for (start, _) in text.match_indices(old) {
        budget::work(1)?;
        replaced.push_str(&text[end..start])?;
        replaced.push_str(new)?;
        end = start + old.len();
    }
    replaced.push_str(&text[end..])?;
    Ok(replaced)
}

/// A quick test for being one of `characters`, to be used on all of `text`.
pub fn one_of(characters: &str, text: &str) -> Result<impl Fn(char) -> bool + use<>, Refusal> {
    budget::touch(text.len());
    let mut bits: Vec<u64> = Vec::new();
    for code in characters.chars().map(|character| character as usize) {
        budget::work(1)?;
        bits.resize(bits.len().max(code / 64 + 1), 0);
        bits[code / 64] |= 1 << (code % 64);
    }
    Ok(move |character: char| {
        bits.get(character as usize / 64).is_some_and(|word| word >> (character as u32 % 64) & 1 == 1)
    })
}

/// One character for one: `ß` stays as it is.
fn to_upper(character: char) -> char {
    let mut upper = character.to_uppercase();
    if upper.len() == 1 { upper.next().unwrap_or(character) } else { character }
}

fn to_lower(character: char) -> char {
    character.to_lowercase().next().unwrap_or(character)
}
