//! The `encoding` context: hex digits, and character sets of one byte.

use encoding_rs::Encoding;

use super::Raw;
use crate::budget::{self, Charge, Refusal};
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::value::{Map, Native, Payload, TextBuf, Value};

/// The characters of the bytes from 128 on. Those below are ASCII.
#[derive(Clone, Copy, PartialEq)]
pub struct Charmap([char; 128]);

impl Charmap {
    /// A byte that the encoding leaves unassigned is U+FFFD.
    pub fn of(encoding: &'static Encoding) -> Self {
        let decoded = |byte| encoding.decode_without_bom_handling(&[byte]).0.chars().next();
        Self(std::array::from_fn(|index| decoded(index as u8 + 128).unwrap_or(char::REPLACEMENT_CHARACTER)))
    }

    /// The web reads some parts of ISO 8859 as their Windows extensions. This takes those additions out again.
    pub fn with_controls(mut self) -> Self {
        self.0.iter_mut().zip('\u{80}'..'\u{a0}').for_each(|(character, control)| *character = control);
        self
    }

    pub fn character(&self, byte: u8) -> char {
        byte.checked_sub(128).map_or(byte.into(), |index| self.0[usize::from(index)])
    }

    fn native(self, m: &Machine, kind: &'static str) -> Native {
        Native::new(Coder { charmap: self, kind, _charge: Charge::new(size_of::<Coder>()) }, m.owner())
    }
}

/// A charmap, a decoder or an encoder. They differ only in their methods.
struct Coder {
    charmap: Charmap,
    kind: &'static str,
    _charge: Charge,
}

impl Payload for Coder {
    fn kind(&self) -> &str {
        self.kind
    }

    fn is_stateful(&self) -> bool {
        false
    }

    fn equals(&self, other: &Native) -> bool {
        other.get::<Self>().is_some_and(|other| self.charmap == other.charmap)
    }
}

const CHARMAP: &str = "charmap-encoding";
const DECODER: &str = "text-decoder";
const ENCODER: &str = "text-encoder";

fn charmap_in(coder: &Value) -> Outcome<Charmap> {
    match coder {
        Value::Native(native) if let Some(coder) = native.get::<Coder>() => Ok(coder.charmap),
        other => Err(wrong_type("coder", CHARMAP, other)),
    }
}

/// A string if the bytes are UTF-8.
fn raw(bytes: Vec<u8>) -> Value {
    String::from_utf8(bytes).map_or_else(|error| Value::Bytes(error.into_bytes().into()), Value::from)
}

fn collect(mut characters: impl Iterator<Item = char>) -> Result<TextBuf, Refusal> {
    let mut text = TextBuf::default();
    characters.try_for_each(|character| text.push(character).and(budget::work(1))).map(|()| text)
}

words!(
    const FAMILY: Family = Family::new("Encodings", Module::Encoding).in_own_context();

    /// Gives two lower-case hex digits for each byte.
    #[word("encode\\hex-string", pure)]
    #[example(r#"encoding/encode\hex-string "ž""#, r#""c5be""#)]
    fn encode_hex(data: Raw<'_>) -> Result<TextBuf, Refusal> {
        let digits = data.0.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        collect(digits.filter_map(|digit| char::from_digit(digit.into(), 16)))
    }

    /// Reads hex digits, and gives a string if their bytes are UTF-8, or else the bytes.
    #[word("decode\\hex-string", pure)]
    #[example(r#"encoding/decode\hex-string "C5be""#, r#""ž""#)]
    fn decode_hex(text: &str) -> Outcome {
        if let Some(other) = text.chars().find(|character| !character.is_ascii_hexdigit()) {
            return Err(failure!("{other:?} is no hex digit"));
        }
        let (pairs, []) = text.as_bytes().as_chunks::<2>() else {
            return Err(failure!("hex digits come in pairs, but there are {}", text.len()));
        };
        budget::reserve_text(pairs.len())?;
        let digit = |digit: u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
        Ok(raw(pairs.iter().map(|&[high, low]| digit(high) << 4 | digit(low)).collect()))
    }

    /// Removes white space, and then the last character if the length is odd.
    #[word("clean\\hex-string", pure)]
    #[example(r#"encoding/clean\hex-string "c5 be 0""#, r#""c5be""#)]
    fn clean_hex(text: &str) -> Result<TextBuf, Refusal> {
        let mut clean = remove_space(text)?;
        let odd = clean.chars().next_back().filter(|_| clean.chars().count() % 2 == 1);
        clean.truncate(clean.len() - odd.map_or(0, char::len_utf8));
        Ok(clean)
    }

    /// Removes all white space.
    #[word("remove-all-space", pure)]
    #[example(r#"encoding/remove-all-space " a b ""#, r#""ab""#)]
    fn remove_space(text: &str) -> Result<TextBuf, Refusal> {
        collect(text.chars().filter(|character| !character.is_whitespace()))
    }

    /// Gives 1 if a string starts with white space, and otherwise 0.
    #[word("is-space?", pure)]
    #[example(r#"encoding/is-space? " a""#, "1")]
    fn is_space(text: &str) -> i64 {
        text.starts_with(char::is_whitespace).into()
    }

    /// The Central European character set of Windows.
    #[word("charmap\\windows-1250", pure)]
    #[example(r#"encoding/charmap\windows-1250 |Encoder |Encode "č""#, "bytes { 232 }")]
    fn windows_1250(m: &mut Machine) -> Native {
        Charmap::of(encoding_rs::WINDOWS_1250).native(m, CHARMAP)
    }

    /// The Western character set of Windows.
    #[word("charmap\\windows-1252", pure)]
    #[example(r#"encoding/charmap\windows-1252 |Encoder |Encode "€""#, "bytes { 128 }")]
    fn windows_1252(m: &mut Machine) -> Native {
        Charmap::of(encoding_rs::WINDOWS_1252).native(m, CHARMAP)
    }

    /// Latin-1.
    #[word("charmap\\iso-8859-1", pure)]
    #[example(r#"encoding/charmap\iso-8859-1 |Encoder |Encode "é""#, "bytes { 233 }")]
    fn latin_1(m: &mut Machine) -> Native {
        Charmap::of(encoding_rs::WINDOWS_1252).with_controls().native(m, CHARMAP)
    }

    /// Latin-2.
    #[word("charmap\\iso-8859-2", pure)]
    #[example(r#"encoding/charmap\iso-8859-2 |Encoder |Encode "ž""#, "bytes { 190 }")]
    fn latin_2(m: &mut Machine) -> Native {
        Charmap::of(encoding_rs::ISO_8859_2).native(m, CHARMAP)
    }

    /// The Russian character set KOI8-R.
    #[word("charmap\\koi8r", pure)]
    #[example(r#"encoding/charmap\koi8r |Encoder |Encode "я""#, "bytes { 209 }")]
    fn koi8_r(m: &mut Machine) -> Native {
        Charmap::of(encoding_rs::KOI8_R).native(m, CHARMAP)
    }

    /// The character set of the IBM PC.
    #[word("charmap\\code-page-437", pure)]
    #[example(r#"encoding/charmap\code-page-437 |Encoder |Encode "π""#, "bytes { 227 }")]
    fn code_page_437(m: &mut Machine) -> Native {
        Charmap(oem_cp::code_table::DECODING_TABLE_CP437).native(m, CHARMAP)
    }

    /// The Western character set of DOS.
    #[word("charmap\\code-page-850", pure)]
    #[example(r#"encoding/charmap\code-page-850 |Encoder |Encode "ø""#, "bytes { 155 }")]
    fn code_page_850(m: &mut Machine) -> Native {
        Charmap(oem_cp::code_table::DECODING_TABLE_CP850).native(m, CHARMAP)
    }

    /// Gives a charmap's decoder.
    #[word("Decoder", pure, method_of(&[CHARMAP]))]
    #[example(r"kind? Decoder encoding/charmap\koi8r", "text-decoder")]
    fn decoder(m: &mut Machine, coder: &Value) -> Outcome<Native> {
        Ok(charmap_in(coder)?.native(m, DECODER))
    }

    /// Gives a charmap's encoder.
    #[word("Encoder", pure, method_of(&[CHARMAP]))]
    #[example(r"kind? Encoder encoding/charmap\koi8r", "text-encoder")]
    fn encoder(m: &mut Machine, coder: &Value) -> Outcome<Native> {
        Ok(charmap_in(coder)?.native(m, ENCODER))
    }

    /// Gives a string with one character for each byte.
    #[word("Decode", pure, method_of(&[DECODER]))]
    #[example(r#"encoding/charmap\koi8r |Decoder |Decode encoding/decode\hex-string "d1""#, r#""я""#)]
    fn decode(coder: &Value, data: Raw<'_>) -> Outcome<TextBuf> {
        let charmap = charmap_in(coder)?;
        Ok(collect(data.0.iter().map(|&byte| charmap.character(byte)))?)
    }

    /// Gives one byte for each character, as a string if they are UTF-8. A character that the charmap lacks fails.
    #[word("Encode", pure, method_of(&[ENCODER]))]
    #[example(r#"encoding/charmap\koi8r |Encoder |Encode "да""#, "bytes { 196 193 }")]
    fn encode(coder: &Value, text: &str) -> Outcome {
        let bytes: Map<char, u8> = charmap_in(coder)?.0.into_iter().zip(128..=u8::MAX).collect();
        budget::reserve_text(text.len())?;
        let encoded = text.chars().map(|character| {
            budget::work(1)?;
            let byte =
                if character.is_ascii() { Some(character as u8) } else { bytes.get(&character).copied() };
            byte.ok_or_else(|| failure!("the charmap has no {character:?}"))
        });
        Ok(raw(encoded.collect::<Outcome<_>>()?))
    }
);
