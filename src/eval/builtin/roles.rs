//! What a word does with an argument, for the tools that read code without running it.
//!
//! A declaration gives a role by the name of the parameter, as in `code("body")`. A wrong name does not compile.

use super::Declaration;

/// The most parameters that a built-in can give roles to.
pub(super) const MAX_ROLES: usize = 6;

macro_rules! roles {
    ($($(#[doc = $doc:literal])+ $role:ident $option:ident,)+) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum ArgumentRole {
            /// Data or a dialect, whose words may mean anything.
            #[default]
            Data,
            $($(#[doc = $doc])+ $role,)+
        }

        impl Declaration {$(
            $(#[doc = $doc])+
            pub const fn $option(self, parameter: &str) -> Self {
                self.with_role(parameter, ArgumentRole::$role)
            }
        )+}
    };
}

roles! {
    /// A block that it runs.
    Code code,
    /// Every name in it gets bound: a spec, a pattern, a block of columns or keys.
    Names names,
    /// A block whose blocks are code.
    Blocks blocks,
    /// Pairs of a key and code.
    Branches branches,
    /// Pairs of a pattern and code.
    Clauses clauses,
    /// The validation dialect, in which `calc` and `check` take code.
    Rules rules,
    /// A dialect in which only get-words are sure to be looked up.
    Parameters parameters,
    /// A word that must have a binding already.
    Bound bound,
    /// A file of code that it runs.
    Imported imported,
    /// A file of code that it only loads.
    Loaded loaded,
}

impl Declaration {
    const fn with_role(mut self, parameter: &str, role: ArgumentRole) -> Self {
        let mut index = 0;
        while !self.parameters[index].eq_ignore_ascii_case(parameter) {
            index += 1;
        }
        self.roles[index] = role;
        self
    }
}
