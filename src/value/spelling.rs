//! Which characters make a word. The loader reads by these rules, and `mold` writes by them.

/// The runs of symbols that begin an op-word such as `+more`, longest first.
const LEADS: [&str; 16] =
    ["-->", "->", "<-", "<~", "<=", "<<", "<>", "~>", "=>", "==", ">=", ">>", "+", "*", "/", "!"];

/// Whether a word may begin with the character.
#[inline]
pub fn is_letter(character: char) -> bool {
    character.is_alphabetic() || matches!(character, '_' | '^')
}

/// Whether a word may hold the character.
#[inline]
pub fn is_word_char(character: char) -> bool {
    matches!(character, '0'..='9' | '-' | '+' | '.' | '!' | '*' | '%' | '<' | '>' | '\\' | '?' | '=')
        || is_letter(character)
}

/// Whether the text is nothing but word characters. It may be empty.
pub fn is_word_chars(text: &str) -> bool {
    text.chars().all(is_word_char)
}

/// Whether the text is a letter and then word characters.
pub fn is_identifier(text: &str) -> bool {
    text.starts_with(is_letter) && is_word_chars(text)
}

#[rustfmt::skip]
pub fn is_operator(text: &str) -> bool {
    matches!(
        text,
        "+" | "-" | "*" | "/" | "//" | "%" | "=" | "==" | "!=" | "<>" | "<" | ">" | "<=" | ">=" | "<=>"
            | "<<" | ">>" | "->" | "<-" | "-->" | "<--" | "=>" | "~>" | "<~" | "++" | "--" | "." | ".."
            | "!" | "~" | "@"
    )
}

/// The operator that a name such as `_+` stands for.
pub fn operator_of(name: &str) -> Option<&str> {
    name.strip_prefix('_').filter(|operator| is_operator(operator))
}

/// Whether the text can be the name in every form of word.
pub fn is_name(text: &str) -> bool {
    is_identifier(text.strip_suffix('/').unwrap_or(text)) || operator_of(text).is_some() || text == "_|"
}

/// What follows the lead, if the text has one.
pub fn after_lead(text: &str) -> Option<&str> {
    LEADS.iter().find_map(|lead| text.strip_prefix(lead))
}

/// Whether the text is an op-word that keeps its spelling as its name: `+more`, `->to`.
pub fn is_led_word(text: &str) -> bool {
    after_lead(text).is_some_and(|rest| is_word_chars(rest) && rest.contains(is_letter))
}
