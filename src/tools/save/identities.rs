//! Contexts, refs and matrices have an identity, so each is written once, where it is first met, and is named by its
//! path after that. One that no word holds directly, such as a closure's context, is bound to a temporary word.

use super::snapshot::{Writer, Written, unsavable};
use crate::budget;
use crate::value::{Array, Context, Form, Role, Value, Word};

/// Contexts nested deeper are skipped: the indentation and the paths grow with the depth.
const DEEPEST: usize = 100;

impl Writer<'_> {
    pub(super) fn shared_ref(&mut self, address: usize, contents: Value, holder: Option<&Word>) -> Written {
        match self.places.get(&address) {
            Some(&Some(index)) => self.path_to(index),
            Some(None) => unsavable("it holds a ref that contains itself"),
            None => {
                self.places.insert(address, None);
                let written = self.bound(address, holder, |this, _| this.call("ref", [contents]));
                written.inspect_err(|_| _ = self.places.remove(&address))
            }
        }
    }

    pub(super) fn matrix(&mut self, matrix: &Array, holder: Option<&Word>) -> Written {
        let address = std::ptr::from_ref(matrix).addr();
        if let Some(&Some(index)) = self.places.get(&address) {
            return self.path_to(index);
        }
        let arguments =
            [vec![matrix.rows().into(), matrix.columns().into()].into(), matrix.to_items()?.into()];
        self.bound(address, holder, |this, _| this.call("matrix", arguments))
    }

    pub(super) fn context(&mut self, context: &Context, holder: Option<&Word>) -> Written {
        if let Some(steps_up) = self.open.iter().rev().position(|open| open.is_same(context)) {
            (0..steps_up).try_for_each(|_| self.call("parent\\of", []).and_then(|()| self.text(" ")))?;
            return self.call("current", []);
        } else if let Some(&Some(index)) = self.places.get(&context.address()) {
            return self.path_to(index);
        } else if let Some(source) = self.built_in_source(context) {
            return source.split(' ').enumerate().try_for_each(|(index, part)| {
                self.text(if index > 0 { " " } else { "" }).and_then(|()| self.call(part, []))
            });
        } else if Value::from(context.clone()).store().is_some_and(|store| store.is_same(context)) {
            // A copy would look like the store, and keep nothing.
            return unsavable("it leads to a persistent context, which has its own file");
        } else if self.open.len() > DEEPEST {
            return unsavable("it lies too deep");
        }
        let parent = context.parent();
        // The parent may hold this context, so it is made first.
        if let Some(parent) = parent.as_ref().filter(|parent| !self.is_known(parent)) {
            self.text("( ").and_then(|()| budget::descend(|| self.context(parent, None)))?;
            self.text(" , ").and_then(|()| self.context(context, holder))?;
            return self.text(" )");
        }
        let is_child =
            parent.as_ref().zip(self.open.last()).is_some_and(|(parent, open)| parent.is_same(open));
        self.bound(context.address(), holder, |this, word| {
            if !is_child {
                this.call(if parent.is_some() { "bind!" } else { "unbind" }, [])
                    .and_then(|()| this.text(" "))?;
            }
            this.call("context", []).and_then(|()| this.text(" {"))?;
            this.open.push(context.clone());
            this.path.push(word.clone());
            this.words_of(context)?;
            this.open.pop();
            this.path.pop();
            this.new_line().and_then(|()| this.text("}"))?;
            let mut other_parent = parent.iter().filter(|_| !is_child);
            other_parent.try_for_each(|parent| this.text(" ").and_then(|()| this.context(parent, None)))
        })
    }

    fn built_in_source(&self, context: &Context) -> Option<String> {
        match context.role.get() {
            Role::Root => Some("parent\\of math".into()),
            Role::PureRoot => Some("parent\\of context\\pure { }".into()),
            _ => self
                .built_in_contexts()
                .find(|(_, built_in)| built_in.is_same(context))
                .map(|(name, _)| name.to_string()),
        }
    }

    fn is_known(&self, context: &Context) -> bool {
        self.places.contains_key(&context.address())
            || self.open.iter().any(|open| open.is_same(context))
            || self.built_in_source(context).is_some()
    }

    /// Has `write` make something with an identity, and notes the word that holds it from then on.
    fn bound(
        &mut self,
        address: usize,
        holder: Option<&Word>,
        write: impl FnOnce(&mut Self, &Word) -> Written,
    ) -> Written {
        let word = holder.cloned().unwrap_or_else(|| {
            let mut name = format!("_saved-{}", self.written.len() + 1);
            while self.is_shadowed(&name) {
                name.push('_');
            }
            Word::new(&name)
        });
        let (index, path) = (self.written.len(), [&self.path[..], std::slice::from_ref(&word)].concat());
        self.charge.add(size_of_val(&*path) + 128);
        self.written.push((address, path, holder.is_none()));
        if holder.is_none() {
            write!(self.out, "( {word}: ")?;
        }
        write(self, &word)?;
        self.places.insert(address, Some(index));
        self.text(if holder.is_none() { " )" } else { "" })
    }

    /// The path from the innermost open context to something that has been written.
    fn path_to(&mut self, index: usize) -> Written {
        let path = self.written.get(index).map_or(&[][..], |(_, path, _)| path);
        let shared = self.path.iter().zip(path).take_while(|(here, there)| here == there).count();
        let steps: Vec<_> = path.iter().skip(shared).map(Word::name).collect();
        Ok(write!(self.out, "{}{}", "@/".repeat(self.path.len() - shared), steps.join("/"))?)
    }

    /// Goes backwards, since the path to one may lead through an earlier one.
    pub(super) fn remove_temporaries(&mut self) -> Written {
        for (_, path, is_temporary) in std::mem::take(&mut self.written).iter().rev() {
            let (true, Some((word, above))) = (is_temporary, path.split_last()) else { continue };
            self.new_line()?;
            if above.is_empty() {
                self.call("unset!", [word.clone().into()])?;
                continue;
            }
            // The context may be cut off from the built-in words, so `unset!` is handed to it in the block.
            let steps: Vec<_> = above.iter().map(Word::name).collect();
            self.call("do\\inside", [])?;
            write!(self.out, " {} ", steps.join("/"))?;
            let unset = self.m.root().get(&Word::new("unset!")).unwrap_or_default();
            self.items("[", [unset, Value::token(Form::Lit, word.clone())].into_iter())?;
        }
        Ok(())
    }
}
