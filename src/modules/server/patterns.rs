//! Patterns such as `GET /nests/{id}`: which requests one matches, and which of two is the more specific.

use std::borrow::Cow;

use hyper::Method;
use percent_encoding::percent_decode_str;

enum Segment {
    /// `{$}` is the empty one, which a path has after its final slash.
    Literal(Vec<u8>),
    One(String),
    /// One segment or more, of which the first may be empty. A final slash has no name.
    Rest(Option<String>),
}

pub struct Pattern {
    pub text: String,
    pub method: Option<Method>,
    pub host: Option<String>,
    segments: Vec<Segment>,
}

/// How the requests of one pattern stand to those of another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    Same,
    Narrower,
    Wider,
    Crossing,
    Apart,
}

impl Relation {
    /// The relation of two wholes, from that of two of their parts.
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Apart, _) | (_, Self::Apart) => Self::Apart,
            (Self::Same, only) | (only, Self::Same) => only,
            (one, other) if one == other => one,
            _ => Self::Crossing,
        }
    }
}

/// The segments of a path that starts with a slash, each decoded by itself.
pub fn segments_of(path: &str) -> Vec<Cow<'_, [u8]>> {
    path.split('/').skip(1).map(|segment| percent_decode_str(segment).into()).collect()
}

/// Whether a path has no `.`, `..` or `//`.
pub fn is_clean(path: &str) -> bool {
    !path.contains("//") && !path.split('/').any(|segment| matches!(segment, "." | ".."))
}

fn is_name(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_numeric())
        && name.chars().all(|c| c == '_' || c.is_alphanumeric())
}

impl Segment {
    fn parse(text: &str, is_last: bool) -> Result<Self, &'static str> {
        let Some(inside) = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) else {
            return match text {
                "" => Ok(Self::Rest(None)),
                _ if text.contains(['{', '}']) => Err("a wildcard must be a whole segment"),
                _ => Ok(Self::Literal(percent_decode_str(text).collect())),
            };
        };
        match (inside, inside.strip_suffix("...")) {
            ("$", _) | (_, Some(_)) if !is_last => Err("`{$}` and `{name...}` must come last"),
            ("$", _) => Ok(Self::Literal(Vec::new())),
            (_, Some(name)) if is_name(name) => Ok(Self::Rest(Some(name.into()))),
            (name, _) if is_name(name) => Ok(Self::One(name.into())),
            _ => Err("a wildcard's name is letters, digits and `_`, and does not start with a digit"),
        }
    }

    fn name(&self) -> Option<&str> {
        match self {
            Self::One(name) | Self::Rest(Some(name)) => Some(name),
            _ => None,
        }
    }
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let (method, rest) = match text.split_once([' ', '\t']) {
            Some(("", rest)) => (None, rest),
            Some((method, rest)) => {
                (Some(method.parse().map_err(|_| "what comes before a space must be a method")?), rest)
            }
            None => (None, text),
        };
        let rest = rest.trim_start();
        let (host, path) = rest.split_at(rest.find('/').ok_or("its path must start with `/`")?);
        if host.contains(['{', '}', ' ']) {
            return Err("a host can have no wildcard or space");
        } else if !is_clean(path) {
            return Err("a path with `.`, `..` or `//` never matches");
        }
        let parts: Vec<_> = path.split('/').skip(1).collect();
        let segments =
            parts.iter().zip(1..).map(|(part, number)| Segment::parse(part, number == parts.len()));
        let segments = segments.collect::<Result<Vec<_>, _>>()?;
        let mut names = std::collections::HashSet::new();
        if !segments.iter().filter_map(Segment::name).all(|name| names.insert(name)) {
            return Err("two wildcards have the same name");
        }
        let host = (!host.is_empty()).then(|| host.to_ascii_lowercase());
        Ok(Self { text: text.into(), method, host, segments })
    }

    pub fn takes_method(&self, method: &Method) -> bool {
        self.method.as_ref().is_none_or(|own| own == method || (own == Method::GET && method == Method::HEAD))
    }

    pub fn takes_path(&self, path: &[Cow<'_, [u8]>]) -> bool {
        let is_open = matches!(self.segments.last(), Some(Segment::Rest(_)));
        (path.len() == self.segments.len() || (is_open && path.len() > self.segments.len()))
            && self.segments.iter().zip(path).all(|(segment, given)| match segment {
                Segment::Literal(literal) => *literal == **given,
                Segment::One(_) => !given.is_empty(),
                Segment::Rest(_) => true,
            })
    }

    /// Whether no final `/` or `{name...}` takes any of a path that it matches.
    pub fn is_exact(&self, path: &[Cow<'_, [u8]>]) -> bool {
        !matches!(self.segments.last(), Some(Segment::Rest(_)))
            || (path.len() == self.segments.len() && path.last().is_some_and(|last| last.is_empty()))
    }

    /// What a wildcard takes of a path that the pattern matches.
    pub fn value(&self, name: &str, path: &str) -> Option<Vec<u8>> {
        let place = self.segments.iter().position(|segment| segment.name() == Some(name))?;
        let taken = path.splitn(self.segments.len() + 1, '/').nth(place + 1)?;
        Some(percent_decode_str(taken).collect())
    }

    pub fn compare(&self, other: &Self) -> Relation {
        if self.host != other.host {
            return Relation::Apart;
        }
        let covers = |wide: &Self, narrow: &Self| match &narrow.method {
            Some(method) => wide.takes_method(method),
            None => wide.method.is_none(),
        };
        let mut relation = match (covers(self, other), covers(other, self)) {
            (true, true) => Relation::Same,
            (true, false) => Relation::Wider,
            (false, true) => Relation::Narrower,
            (false, false) => Relation::Apart,
        };
        for pair in self.segments.iter().zip(&other.segments) {
            relation = relation.and(match pair {
                (Segment::Rest(_), Segment::Rest(_)) => return relation,
                (Segment::Rest(_), _) => return relation.and(Relation::Wider),
                (_, Segment::Rest(_)) => return relation.and(Relation::Narrower),
                (Segment::One(_), Segment::One(_)) => Relation::Same,
                (Segment::Literal(own), Segment::Literal(others)) if own == others => Relation::Same,
                (Segment::One(_), Segment::Literal(literal)) if !literal.is_empty() => Relation::Wider,
                (Segment::Literal(literal), Segment::One(_)) if !literal.is_empty() => Relation::Narrower,
                _ => Relation::Apart,
            });
        }
        if self.segments.len() == other.segments.len() { relation } else { Relation::Apart }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_relation_of_two_patterns_is_that_of_their_requests() {
        let paths =
            ["/", "/{$}", "/a", "/a/", "/a/{$}", "/{x}", "/{x}/", "/a/{x}", "/{x}/b", "/a/b", "/a/{x...}"];
        let texts = ["", "GET ", "HEAD ", "PUT "]
            .iter()
            .flat_map(|method| paths.map(|path| format!("{method}{path}")));
        let patterns: Vec<_> = texts.map(|text| Pattern::parse(&text).unwrap()).collect();
        let asked = ["/", "/a", "/z", "/a/", "/z/", "/a/b", "/a/z", "/z/b", "/z/z", "/a/b/c", "/z/z/z"];
        let matches = |pattern: &Pattern| {
            let methods = [Method::GET, Method::HEAD, Method::PUT, Method::POST];
            methods.map(|method| {
                asked.map(|path| pattern.takes_method(&method) && pattern.takes_path(&segments_of(path)))
            })
        };
        for one in &patterns {
            for other in &patterns {
                let pairs: Vec<_> = matches(one).concat().into_iter().zip(matches(other).concat()).collect();
                let expected =
                    match [(true, true), (true, false), (false, true)].map(|pair| pairs.contains(&pair)) {
                        [false, ..] => Relation::Apart,
                        [_, false, false] => Relation::Same,
                        [_, true, false] => Relation::Wider,
                        [_, false, true] => Relation::Narrower,
                        [_, true, true] => Relation::Crossing,
                    };
                assert_eq!(one.compare(other), expected, "{} and {}", one.text, other.text);
            }
        }
    }
}
