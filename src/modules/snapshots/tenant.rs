//! The context that is saved or restored, and the limits on doing so.

use crate::budget::{Account, Allowance, Budget, Limits};
use crate::eval::{Belongings, Body, Machine, Outcome, Signal};
use crate::value::{Context, Role, Value, Word};

pub struct Tenant {
    pub context: Context,
    /// The one that it shares with others. Its own code may have given it another since.
    pub parent: Option<Context>,
    pub account: Account,
    /// Whether it is a sandbox, so that no value of its owner is also its parent's.
    pub is_sandbox: bool,
    /// Whether its owner's methods and keys go with it.
    pub has_belongings: bool,
}

impl Tenant {
    /// The current context. `refusal` words an error.
    pub fn new(m: &Machine, is_engines_own: bool, refusal: fn(&str) -> Signal) -> Outcome<Self> {
        #[cfg(feature = "tasks")]
        if m.has_own_async_calls() {
            return Err(refusal("async calls are under way; await or drop them first"));
        }
        let context = m.context().clone();
        if context.owner() != m.owner() {
            return Err(refusal("a sandbox has led to this context, and it is not that sandbox's own"));
        } else if context.role.get() != Role::Ordinary {
            return Err(refusal("the context is that of the built-in words, or of a pure call"));
        } else if context.owner().is_guarded() {
            return Err(refusal("the context is persistent, or under a transaction"));
        }
        let given = context.details().and_then(|details| details.given_parent.clone());
        let is_sandbox = m.running_sandbox().is_some_and(|sandbox| sandbox.is_same(&context));
        Ok(Self {
            parent: match given {
                _ if is_engines_own => Some(m.root().clone()),
                Some(given) => Context::upgrade(&given),
                None => context.parent(),
            },
            context,
            account: Account::payer().unwrap_or_else(|| m.account.clone()),
            is_sandbox,
            has_belongings: is_sandbox || is_engines_own,
        })
    }

    /// Whether its parent is still the one that it was given.
    pub fn has_given_parent(&self) -> bool {
        match (self.context.parent(), &self.parent) {
            (Some(own), Some(given)) => own.is_same(given),
            (None, None) => self.context.details().is_none_or(|details| details.given_parent.is_none()),
            _ => false,
        }
    }

    pub fn belongings(&self, m: &Machine) -> Belongings {
        if self.has_belongings { m.belongings(&self.context) } else { Belongings::default() }
    }

    /// The tenant's limit on time, with `account` paying. Operations are not counted: their limit is made for one call,
    /// and a tenant is the work of many.
    pub fn budget(&self, m: &Machine, account: Account) -> Budget {
        let limits = Limits { operations: None, ..self.account.limits() };
        let allowance = Allowance::new(limits, Some(m.interrupts.clone()));
        Budget { account: Some(account), allowance: Some(allowance), timeout: None }
    }
}

/// Whether a method looks like one that the host has registered.
pub fn is_like_the_hosts(name: &Word, method: &Value) -> bool {
    matches!(method, Value::Builtin(builtin)
        if Body::declaration(builtin).is_none() && [name.name(), name.spelling()].contains(&&*builtin.name))
}
