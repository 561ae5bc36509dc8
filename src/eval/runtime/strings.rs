//! The running task's view of the [string context](crate::context::strings).

use super::owners::ENTRY_COST;
use crate::budget;
use crate::context::strings::{self, ExpansionError, Keys, MAX_KEY};
use crate::eval::{Machine, Outcome, Signal, failure};
use crate::value::Text;

impl From<ExpansionError> for Signal {
    fn from(error: ExpansionError) -> Self {
        match error {
            ExpansionError::Refused(refusal) => refusal.into(),
            other => Self::failure(other.to_string()),
        }
    }
}

impl Machine<'_> {
    /// The stored text of a key of the string context.
    pub fn key(&self, key: &str) -> Option<Text> {
        let scopes = &self.rights.scopes;
        budget::touch(scopes.len() * ENTRY_COST);
        if let Some(text) = scopes.iter().rev().find_map(|scope| scope.get(key)) {
            return Some(text);
        }
        let text = self.search_tables(|tables| tables.keys.get(key))?;
        #[cfg(feature = "server")]
        self.note_shared_read(key, &text);
        Some(text)
    }

    /// Runs a word that reads keys, and warns if it is given what another request has put in place of its own text.
    pub fn reading_keys<R>(&mut self, read: impl FnOnce(&Self) -> R) -> R {
        #[cfg(feature = "server")]
        self.take_replaced_key();
        let result = read(self);
        #[cfg(feature = "server")]
        self.warn_of_replaced_key();
        result
    }

    /// The visible keys, sorted.
    pub fn keys(&self) -> Vec<Text> {
        let mut keys: Vec<_> = self.rights.scopes.iter().flat_map(Keys::names).collect();
        self.search_tables(|tables| {
            keys.extend(tables.keys.names());
            None::<()>
        });
        budget::touch(keys.len() * ENTRY_COST);
        keys.sort_unstable_by(|a, b| a.as_str().cmp(b));
        keys.dedup();
        keys
    }

    pub fn set_key(&mut self, key: Text, text: Text) -> Outcome<()> {
        if key.char_count() > MAX_KEY {
            return Err(failure!(
                "a key has at most {MAX_KEY} characters, but this one has {}",
                key.char_count()
            ));
        }
        #[cfg(feature = "server")]
        if self.rights.scopes.is_empty() {
            self.note_shared_write(&key, Some(&text));
        }
        self.edit_keys(|keys| keys.set(key, text));
        Ok(())
    }

    /// Removes a key from the innermost scope, and tells whether it was there.
    pub fn unset_key(&mut self, key: &Text) -> bool {
        #[cfg(feature = "server")]
        if self.rights.scopes.is_empty() {
            self.note_shared_write(key, None);
        }
        self.edit_keys(|keys| keys.unset(key))
    }

    fn edit_keys<R>(&mut self, change: impl FnOnce(&mut Keys) -> R) -> R {
        match self.rights.scopes.last_mut() {
            Some(scope) => change(scope),
            None => self.edit_own_tables(|tables| change(&mut tables.keys)),
        }
    }

    pub fn with_key_scope(&mut self, body: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.rights.scopes.push(Keys::default());
        let outcome = body(self);
        self.rights.scopes.pop();
        outcome
    }

    /// Fills in each `#key#`.
    pub fn expand(&mut self, text: &str) -> Outcome<Text> {
        Ok(self.reading_keys(|m| strings::expand(text, None, &|key| m.key(key)))?)
    }
}
