//! What the built-in words do with the blocks that they are given.

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Data or a dialect, whose words may mean anything.
    Data,
    Code,
    /// Every name in it gets bound.
    Names,
    /// Its blocks are code.
    Blocks,
    /// Pairs of a key and code.
    Branches,
    /// Pairs of a pattern and code.
    Clauses,
    /// The validation dialect, in which `calc` and `check` take code.
    Rules,
    /// A dialect in which only get-words are sure to be looked up.
    Parameters,
}

/// The role of a word's argument, from 0.
pub fn role(word: &str, argument: usize) -> Role {
    use Role::{Blocks, Branches, Clauses, Code, Data, Names, Parameters, Rules};
    let roles: &[Role] = match word.trim_start_matches('^') {
        "do" | "does" | "fn1" | "evals" | "all" | "any" | "join" | "lazy" | "try" | "try-all" | "persist"
        | "defer" | "forever" | "context" | "isolate" | "raw-context" | r"context\pure" | "private"
        | "ctx-scope" | "capture-stdout" | "time-it" | "assert" | "purge!" | "count-tests" | "equal"
        | "stdout" | "defaults" => &[Code],
        "while" | "until" | "finally" | "wrap" => &[Code, Code],
        "if" | "with" | r"evals\with" | r"any\with" | r"_any\with" | "pass" | "fix" | r"fix\else"
        | "continue" | r"ensure\with" | "retry" | "timeout" | r"defer\" | "loop" | "for"
        | r"forever\with" | "replicate" | r"replicate\idx" | "walk" | "map" | "filter" | "purge" | "seek"
        | "partition" | r"sort\by\key" | r"max\by" | r"min\by" | r"sum\by" | r"avg\by" | "extends"
        | r"private\" | r"clone\" | r"do\in" | r"do\inx" | r"do\inside" | r"try\in" | "use" | "on-change"
        | r"assert\display" | "Capture" | "spin-it" | "atomically" => &[Data, Code],
        "either" | "when" | "keep" | r"fix\either" | r"fix\continue" => &[Data, Code, Code],
        "whether" => &[Data, Code, Code, Code],
        r"for\" | r"for\idx" | r"for\pos" | r"map\idx" | r"map\pos" | r"walk\idx" | r"walk\pos"
        | "reduce" | "produce" | "enter" | r"update\with!" | "section" => &[Data, Data, Code],
        r"for\kv" | r"fold\do" | r"produce\" => &[Data, Data, Data, Code],
        // The built-in has two arguments, and that of `testing` five.
        "group" => &[Data, Code, Data, Code],
        r"produce\while" => &[Code, Data, Code],
        "fn" | "pfn" | "closure" | r"fn\cc" | r"fn\caller" | "modder" => &[Names, Code],
        r"fn\in" | r"fn\inside" => &[Names, Data, Code],
        "dict" => &[Names],
        "set" | "match-block" => &[Data, Names],
        "where" | "count-where" => &[Data, Names, Code],
        "gen-column" => &[Data, Data, Names, Code],
        "cases" => &[Data, Blocks],
        "switch" | r"fix\match" => &[Data, Branches],
        "match" => &[Data, Clauses],
        "validate" | "validate>ctx" | "kind" => &[Data, Rules],
        "cmd" => &[Parameters],
        "Exec" | "Query" | "Show-SQL" => &[Data, Parameters],
        _ => &[],
    };
    roles.get(argument).copied().unwrap_or(Data)
}
