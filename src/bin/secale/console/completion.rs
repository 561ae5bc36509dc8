//! The ways in which the word that is being typed can go on.

use secale::tooling::{Stem, Vocabulary, tokens};

/// What could stand in place of the part, the likeliest first.
pub fn completions(stem: &Stem, vocabulary: &Vocabulary) -> Vec<String> {
    let mut names = match stem.mark {
        "#" => vocabulary.keys(),
        "%" => files(stem, vocabulary),
        _ => vocabulary.words(&stem.path, stem.arguments_given() > 0),
    };
    names.retain(|name| name.starts_with(stem.part) && !name.contains(char::is_control));
    names
}

/// A folder ends in a slash. Hidden files are offered only after their dot.
fn files(stem: &Stem, vocabulary: &Vocabulary) -> Vec<String> {
    let folder: String = stem.path.iter().flat_map(|step| [step, "/"]).collect();
    let entries = vocabulary.working_folder().join(folder).read_dir().into_iter().flatten().flatten();
    let mut names: Vec<_> = entries
        .filter_map(|entry| {
            Some(entry.file_name().into_string().ok()? + if entry.path().is_dir() { "/" } else { "" })
        })
        .filter(|name| stem.part.starts_with('.') || !name.starts_with('.'))
        .filter(|name| tokens(&format!("%{name}")).count() == 1)
        .collect();
    names.sort();
    names
}
