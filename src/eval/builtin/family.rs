//! Families of words, and the modules to which they belong.

use super::Declaration;

/// The words of one file.
pub struct Family {
    /// The heading in the reference.
    #[allow(dead_code, reason = "only the test that makes the reference reads it")]
    pub title: &'static str,
    pub module: Module,
    /// The built-in context that holds them, if it is not the root.
    pub context: Option<&'static str>,
    pub words: &'static [Declaration],
}

impl Family {
    pub const fn new(title: &'static str, module: Module) -> Self {
        Self { title, module, context: None, words: &[] }
    }

    /// The words are bound in a context with the module's name, as `math/sqrt` is.
    pub const fn in_own_context(self) -> Self {
        Self { context: Some(self.module.name()), ..self }
    }
}

macro_rules! modules {
    ($($module:ident $name:literal $(feature $feature:literal)?,)+) => {
        /// A module of Rye, as `rye .Needs` names it. It is included if a family of this build belongs to it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Module {
            $($module,)+
        }

        impl Module {
            pub const ALL: &[Self] = &[$(Self::$module),+];

            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$module => $name,)+
                }
            }

            /// The Cargo feature that it needs, if this build lacks that.
            pub fn missing_feature(self) -> Option<&'static str> {
                match self {
                    $($(Self::$module if !cfg!(feature = $feature) => Some($feature),)?)+
                    _ => None,
                }
            }
        }
    };
}

// Rye's `http` is its server. The client is part of `io`.
modules! {
    Base "base",
    BaseIo "baseio",
    Io "io",
    Cmd "cmd",
    Sqlite "sqlite" feature "sqlite",
    Json "json",
    Regexp "regexp",
    Table "table",
    Match "match",
    Validation "validation",
    Conversion "conversion",
    Math "math",
    Os "os",
    Term "term",
    TermStr "termstr",
    Console "console" feature "cli",
    Goroutines "goroutines" feature "tasks",
    Cli "cli",
    Vector "vector",
    Matrix "matrix",
    Eyr "eyr",
    Trees "trees",
    Crypto "crypto" feature "crypto",
    Bcrypt "bcrypt" feature "crypto",
    Html "html" feature "documents",
    Markdown "markdown" feature "documents",
    Sxml "sxml" feature "documents",
    Encoding "encoding" feature "documents",
    Xlsx "xlsx" feature "documents",
    Http "http" feature "server",
    Mail "mail",
    MySql "mysql",
    Pipes "pipes",
    Psql "psql" feature "postgres",
    Tui "tui",
}
