//! A server's routes, and the answers that it gives by itself when none fits.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::rc::Rc;

use bytes::Bytes;
use hyper::{Method, StatusCode, header};

use super::patterns::{Pattern, Relation, is_clean, segments_of};
use super::static_files::Folder;
use super::wire::{Answer, Request, redirect, refusal, with_header};
use crate::budget::{self, Charge};
use crate::eval::{Outcome, failure};
use crate::modules::support::paths;
use crate::value::Value;

/// What a pattern takes in memory for each byte of its text, at most.
const PATTERN_COST: usize = 32;

#[derive(Clone)]
pub enum Handler {
    Text(Bytes),
    Function(Value),
    Websocket(Value),
    Files(Folder),
}

impl Handler {
    pub fn text(text: &str) -> Outcome<Self> {
        budget::reserve(text.len())?;
        Ok(Self::Text(Bytes::copy_from_slice(text.as_bytes())))
    }
}

struct Route {
    pattern: Rc<Pattern>,
    handler: Handler,
    _charge: Charge,
}

/// A route comes before every one that is less specific, so the first that matches wins.
#[derive(Default)]
pub struct Routes(Vec<Route>);

/// The host that a request names, less its port.
fn host_of(request: &Request) -> &str {
    let named = || request.headers().get(header::HOST)?.to_str().ok();
    let host = request.uri().host().or_else(named).unwrap_or_default();
    host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name)
}

impl Routes {
    /// With `may_replace`, a route takes the place of one that matches just the same requests.
    pub fn add(&mut self, text: &str, handler: Handler, may_replace: bool) -> Outcome<()> {
        let body = if let Handler::Text(body) = &handler { body.len() } else { 0 };
        let _charge = Charge::reserved(size_of::<Route>() + text.len().saturating_mul(PATTERN_COST) + body)?;
        let pattern =
            Pattern::parse(text).map_err(|fault| failure!("`{text:.300}` is no pattern: {fault}"))?;
        let mut place = self.0.len();
        for (index, known) in self.0.iter().enumerate() {
            budget::work(1 + text.len() / 64)?;
            let known = &known.pattern;
            match pattern.compare(known) {
                Relation::Same if may_replace => {
                    self.0[index] = Route { pattern: pattern.into(), handler, _charge };
                    return Ok(());
                }
                Relation::Same => {
                    return Err(failure!("`{text:.300}` matches the same requests as `{:.300}`", known.text));
                }
                Relation::Crossing => {
                    let problem = failure!("`{text:.300}` conflicts with `{:.300}`", known.text);
                    return Err(
                        problem.with_help("some requests match both, and neither is the more specific")
                    );
                }
                Relation::Narrower => place = place.min(index),
                Relation::Wider | Relation::Apart => {}
            }
        }
        self.0.insert(place, Route { pattern: pattern.into(), handler, _charge });
        Ok(())
    }

    pub fn functions(&self) -> impl Iterator<Item = &Value> {
        self.0.iter().filter_map(|route| match &route.handler {
            Handler::Function(function) | Handler::Websocket(function) => Some(function),
            _ => None,
        })
    }

    /// Those that match but perhaps for the method, the best first.
    fn matching<'a>(&'a self, request: &Request, path: &[Cow<'_, [u8]>]) -> impl Iterator<Item = &'a Route> {
        let is_named = |host: &String| host.eq_ignore_ascii_case(host_of(request));
        let named = self.0.iter().filter(move |route| route.pattern.host.as_ref().is_some_and(is_named));
        let general = self.0.iter().filter(|route| route.pattern.host.is_none());
        named.chain(general).filter(move |route| route.pattern.takes_path(path))
    }

    fn best(&self, request: &Request, path: &[Cow<'_, [u8]>]) -> Option<&Route> {
        self.matching(request, path).find(|route| route.pattern.takes_method(request.method()))
    }

    /// The route of a request, or else the server's own answer.
    pub fn find(&self, request: &Request) -> Result<(Rc<Pattern>, Handler), Box<Answer>> {
        let path = request.uri().path();
        if !path.starts_with('/') {
            return Err(refusal(StatusCode::BAD_REQUEST).into());
        } else if !is_clean(path) {
            let cleaned = paths::clean(path);
            let slash = if path.ends_with('/') && cleaned != "/" { "/" } else { "" };
            return Err(redirect(StatusCode::TEMPORARY_REDIRECT, &(cleaned + slash), request).into());
        }
        let segments = segments_of(path);
        let found = self.best(request, &segments);
        let mut as_folder = Vec::new();
        if !path.ends_with('/') && !found.is_some_and(|route| route.pattern.is_exact(&segments)) {
            as_folder = [&segments[..], &[Cow::default()]].concat();
            if self.best(request, &as_folder).is_some_and(|route| route.pattern.is_exact(&as_folder)) {
                return Err(redirect(StatusCode::TEMPORARY_REDIRECT, &format!("{path}/"), request).into());
            }
        }
        found.map(|route| (route.pattern.clone(), route.handler.clone())).ok_or_else(|| {
            Box::new(unmatched(self.matching(request, &segments).chain(self.matching(request, &as_folder))))
        })
    }
}

fn unmatched<'a>(for_other_methods: impl Iterator<Item = &'a Route>) -> Answer {
    let methods = for_other_methods.filter_map(|route| route.pattern.method.as_ref());
    let mut allowed: BTreeSet<_> = methods.map(Method::as_str).collect();
    if allowed.is_empty() {
        return refusal(StatusCode::NOT_FOUND);
    } else if allowed.contains("GET") {
        allowed.insert("HEAD");
    }
    with_header(refusal(StatusCode::METHOD_NOT_ALLOWED), header::ALLOW, Vec::from_iter(allowed).join(", "))
}
