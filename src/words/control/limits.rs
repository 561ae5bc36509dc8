//! The limits that a script sets for itself, within those of the host.

use crate::eval::{Machine, words};

words!(
    const FAMILY: Family = Family::new("A script's own limits", Module::Base);

    /// Gives the number of function calls in progress.
    #[word("call-depth?")]
    #[example("f: does { call-depth? }  f", "1")]
    fn call_depth(m: &mut Machine) -> usize {
        m.call_depth()
    }

    /// Sets the greatest call depth, 0 for none, and gives the previous one.
    #[word("max-call-depth!")]
    #[example("max-call-depth! 10  f: does { f }  try { f } |is-error", "true")]
    fn set_max_depth(m: &mut Machine, depth: i64) -> i64 {
        let previous = max_depth(m);
        m.limit_depth(depth);
        previous
    }

    /// Gives the greatest call depth that the script has set.
    #[word("max-call-depth?")]
    #[example("max-call-depth?", "0")]
    fn max_depth(m: &mut Machine) -> i64 {
        m.script_limits().depth
    }

    /// Allows so many more operations, 0 for any number, and gives the previous limit.
    #[word("max-ops!")]
    #[example("max-ops! 1000", "0")]
    fn set_max_operations(m: &mut Machine, operations: i64) -> i64 {
        let previous = max_operations(m);
        m.limit_operations(operations);
        previous
    }

    /// Gives the limit on operations that the script has set.
    #[word("max-ops?")]
    #[example("max-ops! 1000  max-ops?", "1000")]
    fn max_operations(m: &mut Machine) -> i64 {
        m.script_limits().operations
    }

    /// Gives the number of operations so far.
    #[word("ops-done?")]
    #[example("reset-ops  1  2  ops-done?", "3")]
    fn operations_done(m: &mut Machine) -> i64 {
        m.operations_done()
    }

    /// Gives the number of operations so far, then sets it to 0 and removes the script's limit.
    #[word("reset-ops")]
    #[example("max-ops! 1000  reset-ops  max-ops?", "0")]
    fn reset_operations(m: &mut Machine) -> i64 {
        let done = m.operations_done();
        m.reset_operations();
        done
    }
);
