//! The element that a handler is given.

use crate::budget::{self, Charge};
use crate::eval::{Mismatch, Outcome, Param, failure, wrong_type};
use crate::value::{Dict, Payload, Text, Value};

pub const XML_KIND: &str = "rye-sxml-start";
pub const HTML_KIND: &str = "rye-html-start";

pub struct Element {
    pub name: Text,
    /// Strings, by their names as written.
    pub attributes: Dict,
    /// In XML, the namespace of each attribute.
    namespaces: Option<Vec<Text>>,
    _charge: Charge,
}

impl Payload for Element {
    fn kind(&self) -> &str {
        if self.namespaces.is_some() { XML_KIND } else { HTML_KIND }
    }

    fn is_stateful(&self) -> bool {
        false
    }
}

impl<'a> Param<'a> for &'a Element {
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        match &*value {
            Value::Native(native) if let Some(element) = native.get() => Ok(element),
            other => Err(Mismatch::new("element", other)),
        }
    }
}

/// The prefix, which may be empty, and the rest.
pub fn split_name(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}

impl Element {
    pub fn new(name: Text, attributes: Dict, namespaces: Option<Vec<Text>>) -> Self {
        let _charge = Charge::new(size_of::<Self>() + namespaces.as_deref().map_or(0, size_of_val));
        Self { name, attributes, namespaces, _charge }
    }

    pub fn attribute(&self, key: &Value) -> Outcome {
        if let Value::Integer(index) = key {
            return self.attribute_at(*index);
        }
        let name = key.as_key().ok_or_else(|| wrong_type("key", "word, string or integer", key))?;
        let after_prefix = || {
            budget::touch(self.attributes.len() * size_of::<Value>());
            self.namespaces.as_ref()?;
            self.attributes
                .iter()
                .find(|(known, _)| split_name(known).1 == name.as_str())
                .map(|(_, value)| value)
        };
        let value = self.attributes.get(name).or_else(after_prefix).cloned();
        value.ok_or_else(|| failure!("<{:.80}> has no attribute `{name:.80}`", self.name))
    }

    fn attribute_at(&self, index: i64) -> Outcome {
        let found =
            usize::try_from(index).ok().and_then(|place| Some((place, self.attributes.iter().nth(place)?)));
        let (place, (name, value)) = found.ok_or_else(|| {
            failure!(
                "<{:.80}> has no attribute {index}: it has {}, counted from 0",
                self.name,
                self.attributes.len()
            )
        })?;
        Ok(match self.namespaces.as_ref().and_then(|namespaces| namespaces.get(place)) {
            Some(namespace) => {
                Value::List(vec![namespace.clone().into(), split_name(name).1.into(), value.clone()].into())
            }
            None => value.clone(),
        })
    }
}
