//! The word that is being typed, and the ways in which it can go on.

use secale::tooling::{Lexeme, Vocabulary, tokens, within_lines};

const MARKS: [&str; 9] = ["##", "#", "%", ".", "|", "?", "'", "::", ":"];

/// The end of a line, taken apart: `|box/ze` has the mark `|`, the path `box` and the part `ze`.
pub struct Stem<'a> {
    mark: &'a str,
    pub path: Vec<&'a str>,
    pub part: &'a str,
}

impl<'a> Stem<'a> {
    /// `None` in a comment, and in a string unless a `#key` is open there.
    pub fn ending(text: &'a str) -> Option<Self> {
        let joined = within_lines(text, " ");
        let run = match tokens(&joined).last().filter(|(_, range)| range.end == text.len()) {
            Some((Lexeme::Comment, _)) => return None,
            None | Some((Lexeme::Open(_) | Lexeme::Close(_) | Lexeme::Comma, _)) => "",
            Some((_, range)) if text[range.clone()].starts_with(['"', '`']) => {
                let string = &text[range];
                let has_open_key = string.matches('#').count() % 2 == 1;
                &string[string.rfind('#').filter(|_| has_open_key)?..]
            }
            Some((_, range)) => &text[range],
        };
        let mark = MARKS.into_iter().find(|mark| run.starts_with(mark)).unwrap_or_default();
        let mut path: Vec<_> = run[mark.len()..].split('/').collect();
        let part = path.pop()?;
        Some(Self { mark, path, part })
    }

    /// Whether the word is called where it stands, if it holds a function.
    pub fn is_call(&self) -> bool {
        matches!(self.mark, "" | "." | "|") && !self.part.is_empty()
    }

    /// How many arguments come from the left.
    pub fn arguments_given(&self) -> usize {
        matches!(self.mark, "." | "|").into()
    }

    /// What could stand in place of the part, the likeliest first.
    pub fn completions(&self, vocabulary: &Vocabulary) -> Vec<String> {
        let mut names = match self.mark {
            "#" => vocabulary.keys(),
            "%" => self.files(vocabulary),
            _ => vocabulary.words(&self.path, self.arguments_given() > 0),
        };
        names.retain(|name| name.starts_with(self.part) && !name.contains(char::is_control));
        names
    }

    /// A folder ends in a slash. Hidden files are offered only after their dot.
    fn files(&self, vocabulary: &Vocabulary) -> Vec<String> {
        let folder: String = self.path.iter().flat_map(|step| [step, "/"]).collect();
        let entries = vocabulary.working_folder().join(folder).read_dir().into_iter().flatten().flatten();
        let mut names: Vec<_> = entries
            .filter_map(|entry| {
                Some(entry.file_name().into_string().ok()? + if entry.path().is_dir() { "/" } else { "" })
            })
            .filter(|name| self.part.starts_with('.') || !name.starts_with('.'))
            .filter(|name| tokens(&format!("%{name}")).count() == 1)
            .collect();
        names.sort();
        names
    }
}
