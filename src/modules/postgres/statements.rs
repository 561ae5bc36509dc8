//! Enough of PostgreSQL's grammar to find the statements in a text, and to tell a few kinds by their first words.
//!
//! It takes a backslash in a plain string for an ordinary character, as a server does unless
//! `standard_conforming_strings` is off. What it says of a text with a syntax error does not matter, since the server
//! runs no part of such a text.

use memchr::memmem;

/// A statement that begins or ends a transaction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    /// `begin` or `start transaction`.
    Begin,
    /// `commit` or `end`, also with `and chain`.
    Commit,
    /// `rollback` or `abort`, also with `and chain`, but not `rollback to`.
    Rollback,
    /// `prepare transaction`.
    Prepare,
}

/// The statements of a text that begin or end a transaction, in their order. `commit prepared` and `rollback prepared`
/// are none, since they concern another transaction than the connection's own.
pub fn boundaries(sql: &str) -> impl Iterator<Item = Boundary> {
    statements(sql).filter_map(|statement| statement.boundary())
}

/// Where the first statement ends, if it commits or prepares the transaction.
pub fn end_of_leading_commit(sql: &str) -> Option<usize> {
    let first = statements(sql).next()?;
    matches!(first.boundary()?, Boundary::Commit | Boundary::Prepare).then_some(first.end)
}

/// Whether there is nothing but white space, semicolons and comments.
pub fn is_empty(sql: &str) -> bool {
    Tokens::of(sql).all(|token| token == Token::Semicolon)
}

/// Whether the first statement is one that can have a `returning`, or a `with`, which can hold such a one.
pub fn may_change_rows(sql: &str) -> bool {
    let first = Tokens::of(sql).find(|token| !matches!(token, Token::Semicolon | Token::Open));
    first.is_some_and(|first| {
        ["insert", "update", "delete", "merge", "with"].iter().any(|word| first.is(word))
    })
}

/// Whether a statement is a `copy` from `stdin` or to `stdout`.
pub fn copies_with_client(sql: &str) -> bool {
    statements(sql).any(|statement| statement.start[0].is("copy") && statement.names_client)
}

struct Statement<'a> {
    /// Its first tokens. One that is shorter is filled up with semicolons.
    start: [Token<'a>; 4],
    /// Whether it has `from stdin` or the like outside all parentheses.
    names_client: bool,
    /// The place in the text after its semicolon.
    end: usize,
}

impl Statement<'_> {
    fn boundary(&self) -> Option<Boundary> {
        let [first, second, third, _] = self.start;
        if first.is("begin") || (first.is("start") && second.is("transaction")) {
            Some(Boundary::Begin)
        } else if first.is("prepare") {
            // With anything but a string after it, `transaction` is the name of a prepared statement.
            (second.is("transaction") && !third.is("as") && third != Token::Open).then_some(Boundary::Prepare)
        } else if second.is("prepared") || second.is("to") || third.is("to") {
            None
        } else if first.is("commit") || first.is("end") {
            Some(Boundary::Commit)
        } else {
            (first.is("rollback") || first.is("abort")).then_some(Boundary::Rollback)
        }
    }

    fn creates_routine(&self) -> bool {
        let [first, second, _, fourth] = self.start;
        let kind = if second.is("or") { fourth } else { second };
        first.is("create") && (kind.is("function") || kind.is("procedure"))
    }
}

fn statements(sql: &str) -> impl Iterator<Item = Statement<'_>> {
    let mut tokens = Tokens::of(sql);
    std::iter::from_fn(move || {
        let first = tokens.find(|token| *token != Token::Semicolon)?;
        let mut statement = Statement { start: [Token::Semicolon; 4], names_client: false, end: 0 };
        // A semicolon ends nothing in parentheses, as in a rule, or in the `begin atomic … end` of a routine.
        let (mut depth, mut is_in_body, mut previous) = (0_usize, false, Token::Other);
        for (index, mut token) in std::iter::once(first).chain(&mut tokens).enumerate() {
            if let Some(place) = statement.start.get_mut(index) {
                *place = token;
            }
            match token {
                Token::Open => depth += 1,
                Token::Close => depth = depth.saturating_sub(1),
                _ if depth > 0 => {}
                // The `end` of a body stands where a statement would begin, which that of a `case` never does.
                _ if is_in_body => is_in_body = !(previous == Token::Semicolon && token.is("end")),
                Token::Semicolon => break,
                _ if previous.is("begin") && token.is("atomic") && statement.creates_routine() => {
                    (is_in_body, token) = (true, Token::Semicolon);
                }
                _ if previous.is("from") || previous.is("to") => {
                    statement.names_client |= token.is("stdin") || token.is("stdout");
                }
                _ => {}
            }
            previous = token;
        }
        statement.end = sql.len() - tokens.rest.len();
        Some(statement)
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    /// A keyword, or a name without quotes.
    Word(&'a [u8]),
    Semicolon,
    Open,
    Close,
    /// Anything in quotes, or one character of a number or an operator.
    Other,
}

impl Token<'_> {
    fn is(self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword.as_bytes()))
    }
}

struct Tokens<'a> {
    rest: &'a [u8],
    /// Whether the last token was a string like `E'\n'`. A string that follows continues it, and has escapes too.
    is_after_escapes: bool,
}

impl<'a> Tokens<'a> {
    fn of(sql: &'a str) -> Self {
        Self { rest: sql.as_bytes(), is_after_escapes: false }
    }

    fn skip_blanks(&mut self) {
        loop {
            self.rest = match self.rest {
                [b' ' | b'\t'..=b'\r', rest @ ..] => rest,
                [b'-', b'-', rest @ ..] => {
                    memchr::memchr2(b'\n', b'\r', rest).map_or(&[], |end| &rest[end..])
                }
                // A comment that never ends is left for the server to refuse.
                [b'/', b'*', rest @ ..] if let Some(rest) = after_comment(rest) => rest,
                _ => return,
            };
        }
    }

    /// What follows a string in which a backslash escapes the next character.
    fn after_escapes(&mut self, mut inside: &'a [u8]) -> &'a [u8] {
        self.is_after_escapes = true;
        loop {
            inside = match inside {
                [] => return inside,
                [b'\'', rest @ ..] => return rest,
                [b'\\', _, rest @ ..] | [_, rest @ ..] => rest,
            };
        }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        self.skip_blanks();
        let (all, is_after_escapes) = (self.rest, std::mem::take(&mut self.is_after_escapes));
        let (token, rest) = match all {
            [] => return None,
            [b';', rest @ ..] => (Token::Semicolon, rest),
            [b'(', rest @ ..] => (Token::Open, rest),
            [b')', rest @ ..] => (Token::Close, rest),
            [b'/', b'*', ..] => (Token::Other, &[][..]),
            [b'e' | b'E', b'\'', rest @ ..] => (Token::Other, self.after_escapes(rest)),
            [b'\'', rest @ ..] if is_after_escapes => (Token::Other, self.after_escapes(rest)),
            // A doubled quote reads as the end of one string and the start of another, which comes to the same.
            [b'\'' | b'"', rest @ ..] => (Token::Other, after(&all[..1], rest)),
            [b'$', rest @ ..] if let Some(length) = length_of_dollar_tag(rest) => {
                let (delimiter, rest) = all.split_at(length + 2);
                (Token::Other, after(delimiter, rest))
            }
            [first, ..] if is_letter(*first) => {
                let is_inside = |byte: &&u8| is_letter(**byte) || matches!(byte, b'0'..=b'9' | b'$');
                let (word, rest) = all.split_at(all.iter().take_while(is_inside).count());
                (Token::Word(word), rest)
            }
            [_, rest @ ..] => (Token::Other, rest),
        };
        self.rest = rest;
        Some(token)
    }
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_' || !byte.is_ascii()
}

/// What follows the first `delimiter`, or nothing if there is none.
fn after<'a>(delimiter: &[u8], text: &'a [u8]) -> &'a [u8] {
    memmem::find(text, delimiter).map_or(&[], |place| &text[place + delimiter.len()..])
}

/// What follows the comment that `inside` is in. Comments nest.
fn after_comment(mut inside: &[u8]) -> Option<&[u8]> {
    let mut depth = 1_usize;
    while depth > 0 {
        (depth, inside) = match inside {
            [] => return None,
            [b'/', b'*', rest @ ..] => (depth + 1, rest),
            [b'*', b'/', rest @ ..] => (depth - 1, rest),
            [_, rest @ ..] => (depth, rest),
        };
    }
    Some(inside)
}

/// The length of the tag, if the text after a `$` opens a string such as `$$…$$` or `$body$…$body$`.
fn length_of_dollar_tag(text: &[u8]) -> Option<usize> {
    let length = text.iter().take_while(|byte| is_letter(**byte) || byte.is_ascii_digit()).count();
    (text.get(length) == Some(&b'$') && !text[0].is_ascii_digit()).then_some(length)
}

#[cfg(test)]
mod tests {
    use super::Boundary::{Begin, Commit, Prepare, Rollback};
    use super::*;

    #[test]
    fn the_statements_that_begin_and_end_transactions_are_found() {
        let cases: &[(&str, &[Boundary])] = &[
            ("BEGIN", &[Begin]),
            (";; start /* a /* b */ ; */ transaction read only", &[Begin]),
            ("begin; insert into t values (1); commit;", &[Begin, Commit]),
            (
                "end work; Commit and chain; abort; rollback and no chain",
                &[Commit, Commit, Rollback, Rollback],
            ),
            ("prepare transaction 'x'; prepare transaction $$y$$", &[Prepare, Prepare]),
            ("prepare transaction as select 1; prepare transaction (int) as select $1", &[]),
            ("rollback to s; rollback work to savepoint s; savepoint s; release s", &[]),
            ("commit prepared 'x'; rollback prepared 'x'", &[]),
            ("select '; commit', 'it''s; commit', \"; commit\" -- ; commit", &[]),
            ("select 1 -- remark\r; commit", &[Commit]),
            (r"select '\'; commit", &[Commit]),
            (r"select e'\'; commit', E'''\'; commit'", &[]),
            ("select e'a'\n'\\'; commit'", &[]),
            (r"select date'\'; commit", &[Commit]),
            ("do $$ begin commit; end $$; do $ž1$ $$; commit $ž1$", &[]),
            ("select a$$, $1; commit; select $$", &[Commit]),
            ("select case when true then 1 end; beginning; commit_", &[]),
            ("create rule r as on insert to t do (select 1; select 2); end", &[Commit]),
            ("create function f() returns int begin atomic select case 1 when 1 then 1 end; end", &[]),
            ("create or replace procedure p() begin atomic select 1 as end; end; abort", &[Rollback]),
            ("create procedure p() begin atomic end; end", &[Commit]),
            ("select begin atomic from t; commit", &[Commit]),
            ("select 1 /* ; commit", &[]),
        ];
        for (sql, expected) in cases {
            assert_eq!(boundaries(sql).collect::<Vec<_>>(), *expected, "{sql}");
        }
    }

    #[test]
    fn a_leading_commit_is_told_from_the_rest() {
        assert_eq!(end_of_leading_commit("; commit; select 'ž'"), Some(9));
        assert_eq!(end_of_leading_commit("end"), Some(3));
        assert_eq!(end_of_leading_commit("rollback to s; commit"), None);
    }

    #[test]
    fn empty_texts_and_copies_are_recognised() {
        assert!(is_empty(" ; /* a /* b */ */ -- c") && !is_empty("/* a") && !is_empty("$"));
        assert!(copies_with_client("select 1; COPY t (a) FROM STDIN"));
        assert!(copies_with_client("copy (select 1) to stdout"));
        assert!(!copies_with_client("copy (select * from stdin) to '/tmp/stdout'; select * from stdin"));
    }
}
