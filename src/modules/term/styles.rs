//! Colours and other styles. Their escapes are given whether or not the output is a terminal.

/// Declares words that give an escape as a string. Each row is a function, a word and the escape's parameters.
macro_rules! giving {
    ($family:expr, $context:literal: $($function:ident $name:literal $code:literal,)+) => {
        $crate::eval::words!(const FAMILY: Family = $family.in_own_context(); $(
            /// Gives the escape for this style as a string.
            #[word($name)]
            #[example(concat!($context, "/", $name), concat!(r#""\e["#, $code, r#"m""#))]
            fn $function() -> &'static str {
                concat!("\x1b[", $code, "m")
            }
        )+);
    };
}

/// Declares each style twice: to be printed, and to be given.
macro_rules! styles {
    ($($function:ident $name:literal $code:literal,)+) => {
        pub mod printed {
            use crate::eval::{Machine, Outcome, words};

            words!(const FAMILY: Family = Family::new("Styles", Module::Term).in_own_context(); $(
                /// Prints the escape for this style.
                #[word($name)]
                #[example(concat!("capture-stdout { term/", $name, " }"), concat!(r#""\e["#, $code, r#"m""#))]
                fn $function(m: &mut Machine) -> Outcome<i64> {
                    m.print(concat!("\x1b[", $code, "m")).map(|()| 1)
                }
            )+);
        }

        pub mod given {
            giving! { Family::new("Styles as strings", Module::TermStr), "termstr": $($function $name $code,)+ }
        }
    };
}

styles! {
    black "black" "30", red "red" "31", green "green" "32", yellow "yellow" "33", blue "blue" "34",
    magenta "magenta" "35", cyan "cyan" "36", white "white" "37", bright_black "br-black" "30;1",
    bright_red "br-red" "31;1", bright_green "br-green" "32;1", bright_yellow "br-yellow" "33;1",
    bright_blue "br-blue" "34;1", bright_magenta "br-magenta" "35;1", bright_cyan "br-cyan" "36;1",
    bright_white "br-white" "37;1", on_black "bg-black" "40", on_red "bg-red" "41",
    on_green "bg-green" "42", on_yellow "bg-yellow" "43", on_blue "bg-blue" "44",
    on_magenta "bg-magenta" "45", on_cyan "bg-cyan" "46", on_white "bg-white" "47", bold "bold" "1",
    underline "underline" "4", reset_bold "reset\\bold" "22", reset "reset" "0",
}

pub mod named {
    giving! {
        Family::new("Colours as strings", Module::Term), "term":
        black "str\\black" "30", red "str\\red" "31", green "str\\green" "32", yellow "str\\yellow" "33",
        blue "str\\blue" "34", magenta "str\\magenta" "35", cyan "str\\cyan" "36", white "str\\white" "37",
        bright_black "str\\br-black" "30;1", reset "str\\reset" "0",
    }
}
