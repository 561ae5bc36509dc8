//! Where an unbound word comes from, when that is known. A guess by spelling would only mislead there.

use crate::eval::Module;
use crate::library::families;

/// Words of other languages, and the Rye way.
const FOREIGN: &[(&str, &str)] = &[
    ("else", "there is no `else`: write `either test { } { }`"),
    ("elif elsif elseif", "nest `either test { } { }`, or use `cases` or `switch` for many branches"),
    ("then end endif fi", "a block is written in braces: `if test { }`, `either test { } { }`"),
    ("break", "`^if test { }` leaves a `forever` loop or the function; `while` and `until` take a test"),
    ("continue", "to skip a round, put the rest of the loop's block in an `if`, or `filter` the items first"),
    ("def function func fun lambda proc define", "a function is made by `fn`: `name: fn { a b } { a + b }`"),
    ("null nil none None NULL undefined", "no value is written `_`, which is called void"),
    ("True False TRUE FALSE", "the booleans are `true` and `false`"),
    ("len length", "`length?` gives the length of a string, block, dict or table"),
    ("let local", "a set-word binds a word, `name: value`, and a mod-word changes it, `name:: value`"),
    ("puts echo println printf console.log", "`print` writes a line, and `format` fills a template"),
    ("str tostring toString", "`string` gives a value as text"),
    ("int tonumber parseInt", "`integer` makes an integer of a string or a decimal"),
    ("float parseFloat", "`decimal` makes a decimal of a string or an integer"),
    ("typeof", "`type?` gives the type of a value"),
    ("foreach each", "`for items { ::item }` runs a block for each item"),
    ("import require include", "`Import %file.rye` runs another file; the built-in modules need no import"),
    ("throw raise", "`fail \"why\"` makes a failure, and `^fail` also returns it"),
    ("catch except rescue", "`|fix { }` handles a failure, and `try { }` catches an error"),
    ("class struct", "`context { }` groups words and functions, and `kind` gives them methods"),
    ("push append", "`append! item 'word` adds to the collection that a word holds"),
    ("quit", "`exit 0` ends the script"),
    ("_==", "`=` compares, and a set-word binds"),
    ("_&&", "write `and`, or `all { }` to stop early"),
    ("_||", "write `or`, or `any { }` to stop early"),
];

/// The names of earlier Rye, and today's.
const RENAMED: &[(&str, &str)] = &[
    ("to-string", "string"),
    ("to-integer", "integer"),
    ("to-decimal", "decimal"),
    ("to-word", "word"),
    ("to-file", "file"),
    ("to-uri", "uri"),
    ("to-char", "char"),
    ("to-block", "block"),
    ("to-upper", "upper"),
    ("to-lower", "lower"),
    ("to-context", "context"),
    ("factor-of", "is-multiple-of"),
    ("multiple-of", "is-multiple-of"),
    ("divides", "is-multiple-of"),
    ("do\\par", "do\\in"),
    ("fn\\par", "fn\\in"),
    ("spreadsheet", "table"),
];

/// Words of the modules that a build may lack, with the module and its Cargo feature.
const ABSENT: &[(&str, &str, Option<&str>)] = &[
    ("Query Exec Show-SQL sqlite-uri", "sqlite", Some("sqlite")),
    ("Get Post Request http-uri https-uri", "the HTTP client", Some("http")),
    ("http-server cookie-store new-static-handler Serve Handle Handle-ws", "http", Some("server")),
    ("postgres-uri postgresql-uri", "psql", Some("postgres")),
    ("mysql-uri", "mysql", None),
    ("ftp-uri ftps-uri", "ftp", None),
    ("bcrypt-hash bcrypt-check generate-token", "bcrypt", Some("crypto")),
    ("from-bson to-bson", "bson", None),
    ("smtp-server", "smtpd", None),
];

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

/// What to tell of an unbound word.
pub struct Suggestion {
    pub help: String,
    /// The word or path to write in its place, if that is all it takes.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only an editor can apply it"))]
    pub replacement: Option<String>,
}

impl Suggestion {
    pub fn replacing(replacement: impl Into<String>, help: String) -> Self {
        Self { help, replacement: Some(replacement.into()) }
    }
}

pub fn for_word(name: &str) -> Option<Suggestion> {
    if let Some(&(_, today)) = RENAMED.iter().find(|(earlier, _)| *earlier == name) {
        return Some(Suggestion::replacing(
            today,
            format!("that is a name of earlier Rye; today it is `{today}`"),
        ));
    }
    let advice = |help| Suggestion { help, replacement: None };
    let foreign =
        FOREIGN.iter().find(|(names, _)| lists(names, name)).map(|(_, way)| advice((*way).to_owned()));
    foreign.or_else(|| elsewhere(name)).or_else(|| for_absent(name).map(advice))
}

/// A method that was written in lower case, or a word of a built-in context.
fn elsewhere(name: &str) -> Option<Suggestion> {
    let words = || {
        let declarations = families().flat_map(|family| family.words.iter().map(move |word| (family, word)));
        declarations
            .flat_map(|(family, word)| word.names.iter().map(move |known| (family.context, word, *known)))
    };
    let method = words().find(|(_, word, known)| {
        !word.kinds.is_empty() && *known != name && known.eq_ignore_ascii_case(name)
    });
    method
        .map(|(.., known)| {
            Suggestion::replacing(known, format!("a method begins with a capital letter: `{known}`"))
        })
        .or_else(|| {
            let home = words().find_map(|(context, _, known)| context.filter(|_| known == name))?;
            let path = format!("{home}/{name}");
            Some(Suggestion::replacing(
                &path,
                format!("it is a word of the context `{home}`: write `{path}`"),
            ))
        })
}

/// The module that would bring a word, a built-in context or the methods of a kind, if this build lacks it.
fn for_absent(name: &str) -> Option<String> {
    let declares = |word: &crate::eval::Declaration| word.names.contains(&name) || word.kinds.contains(&name);
    if families().any(|family| family.module.name() == name || family.words.iter().any(declares)) {
        return None;
    }
    let named = |name: &str| Module::ALL.iter().find(|module| module.name() == name);
    let listed =
        ABSENT.iter().find(|(names, ..)| lists(names, name)).map(|&(_, module, feature)| (module, feature));
    let (module, feature) = listed.or_else(|| Some((named(name)?.name(), None)))?;
    Some(match feature.or_else(|| named(module)?.missing_feature()) {
        Some(feature) => format!(
            "`{name}` belongs to {module}, which this build lacks: build it with the Cargo feature `{feature}`"
        ),
        None => format!("`{name}` belongs to the module `{module}` of Rye, which Secale does not have"),
    })
}

/// For the errors that name a word only in their message: a method that a kind lacks, and `continue`, which is
/// bound, but means something else.
pub fn for_message(message: &str) -> Option<String> {
    if message.starts_with("`continue` is missing an argument") {
        return for_word("continue").map(|suggestion| suggestion.help);
    }
    let mut quoted = message.split('`').skip(1).step_by(2);
    message.contains("` is not bound, and ").then(|| quoted.find_map(for_absent))?
}
