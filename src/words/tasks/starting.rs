//! Starting tasks, waiting for them and stopping them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use crate::eval::tasks::{self, Reporting, Task, Wait, WaitQueue};
use crate::eval::{Action, Callable, Handle, Machine, Named, Outcome, failure, words};
use crate::value::trace::Tracer;
use crate::value::{Items, Native, Payload, Series, Value};
use crate::words::collections::Sequence;

const TASK: &[&str] = &[TaskHandle::KIND];

struct TaskHandle(Rc<Task>);

impl Named for TaskHandle {
    const KIND: &str = "task";
}

impl Payload for TaskHandle {
    fn kind(&self) -> &str {
        Self::KIND
    }

    fn holds_values(&self) -> bool {
        true
    }

    fn trace(&self, tracer: &mut Tracer) {
        if Rc::strong_count(&self.0) == 1 {
            self.0.trace(tracer);
        }
    }
}

fn start_call(m: &mut Machine, function: &Value, argument: Option<Value>) -> Outcome<()> {
    let (arity, given) = (function.arity().unwrap_or(0), usize::from(argument.is_some()));
    if arity > given {
        let problem = failure!("the function takes {arity} arguments, but a task would give it {given}");
        return Err(problem.with_help("`go-with` hands over one value, which can be a block of several"));
    }
    let function = function.clone();
    let code = [function.clone(), argument.clone().unwrap_or_default()];
    m.start_task(Reporting::AtOnce, code, move |m| m.call(&function, argument)).map(drop)
}

/// The tasks of one `map\tasks`.
#[derive(Default)]
struct Crew {
    running: tasks::Crew,
    ended: Rc<Ended>,
}

#[derive(Default)]
struct Ended {
    /// The indexes of their items, in the order of ending.
    indexes: RefCell<VecDeque<usize>>,
    foreman: WaitQueue<()>,
}

impl Crew {
    fn start(&mut self, m: &mut Machine, index: usize, item: Value, action: Action) -> Outcome<()> {
        let code = match &action {
            Action::Block(block) => Series::clone(block).into(),
            Action::Call(function) => function.clone(),
        };
        let task = m.start_task(Reporting::Never, [code, item.clone()], move |m| match &action {
            Action::Block(block) => m.run_apart(block, Some(item)),
            Action::Call(_) => action.apply(m, item),
        })?;
        let ended = self.ended.clone();
        task.on_end(move |_| {
            ended.indexes.borrow_mut().push_back(index);
            ended.foreman.release(|()| 0);
        });
        self.running.borrow_mut().insert(index, task);
        Ok(())
    }

    /// Waits for the next one to end.
    fn next(&mut self, m: &mut Machine) -> Outcome<(usize, Rc<Task>)> {
        loop {
            let index = self.ended.indexes.borrow_mut().pop_front();
            if let Some(ended) = index.and_then(|index| self.running.borrow_mut().remove_entry(&index)) {
                return Ok(ended);
            }
            m.wait(Wait::Tasks(self.running.clone()), |waiter| self.ended.foreman.push(waiter, ()))?;
        }
    }

    fn wait_for_all(&mut self, m: &mut Machine) -> Outcome<()> {
        while !self.running.borrow().is_empty() {
            self.next(m)?;
        }
        Ok(())
    }

    /// Gives the results, or else the first failure. An `Err` of its own is one of the caller's wait.
    fn work(
        &mut self,
        m: &mut Machine,
        items: &Sequence,
        limit: usize,
        action: &Action,
    ) -> Outcome<Outcome<Items>> {
        let mut results = Items::collect(std::iter::repeat_n(Value::Void, items.len()))?;
        let mut waiting = items.iter().enumerate();
        loop {
            while self.running.borrow().len() < limit
                && self.ended.indexes.borrow().is_empty()
                && let Some((index, item)) = waiting.next()
            {
                if let Err(refusal) = self.start(m, index, item, action.clone()) {
                    return Ok(Err(refusal));
                }
            }
            if self.running.borrow().is_empty() {
                return Ok(Ok(results));
            }
            let (index, task) = self.next(m)?;
            match m.join(&task) {
                Ok(result) => results[index] = result,
                Err(signal) => return Ok(Err(signal)),
            }
        }
    }
}

words!(
    const FAMILY: Family = Family::new("Tasks", Module::Goroutines);

    /// Starts a task that calls a function, and gives the function. A failure in it is reported at once.
    #[word("go")]
    #[example("c: channel 0  go does { c .Send 1 }  Read c", "1")]
    fn go(m: &mut Machine, function: Callable) -> Outcome {
        start_call(m, &function.0, None).map(|()| function.0)
    }

    /// Starts a task that calls a function with a value, and gives the value.
    #[word("go-with")]
    #[example("c: channel 0  go-with 2 fn { n } { c .Send n }  Read c", "2")]
    fn go_with(m: &mut Machine, value: Value, function: Callable) -> Outcome {
        start_call(m, &function.0, Some(value.clone())).map(|()| value)
    }

    /// Starts a task that runs a block in a new child of the current context, and gives the task.
    #[word("task", code("block"))]
    #[example("Wait task { 6 * 7 }", "42")]
    fn task(m: &mut Machine, block: Series) -> Outcome<Native> {
        let code = [block.clone().into(), Value::Void];
        let task = m.start_task(Reporting::IfUnreceived, code, move |m| m.run_apart(&block, None))?;
        Ok(Native::new(TaskHandle(task), m.owner()))
    }

    /// Waits for a task to end, and then ends as it did.
    #[word("Wait", method_of(TASK))]
    #[example("task { fail 404 } |Wait |status?", "404")]
    fn wait(m: &mut Machine, task: Handle<TaskHandle>) -> Outcome {
        m.join(&task.get(m)?.0)
    }

    /// Stops a task at the wait that it is in, or else before its next statement, and gives the task.
    #[word("Cancel", method_of(TASK))]
    #[example("task { sleep 1000 } |Cancel |Wait |message?", r#""task cancelled""#)]
    fn cancel(m: &mut Machine, task: Handle<TaskHandle>) -> Outcome {
        m.cancel(&task.get(m)?.0);
        Ok(task.into())
    }

    /// As `map`, with a task for each item and at most `limit` of them at a time. The first failure cancels the rest.
    #[word("map\\tasks", code("action"))]
    #[example(r"map\tasks { 3 1 2 } 2 { .sleep * 10 }", "{ 30 10 20 }")]
    fn map_tasks(m: &mut Machine, items: Sequence, limit: i64, action: Action) -> Outcome {
        let at_a_time = usize::try_from(limit).ok().filter(|&limit| limit > 0);
        let at_a_time = at_a_time.ok_or_else(|| failure!("the limit must be at least 1, not {limit}"))?;
        let mut crew = Crew::default();
        let outcome = crew.work(m, &items, at_a_time, &action);
        crew.running.borrow().values().for_each(|task| m.cancel(task));
        match &outcome {
            Ok(Err(signal)) | Err(signal) if signal.ends_run() => {}
            // What they do while they end must be part of the transaction, so that its rollback undoes it.
            _ if m.is_in_transaction() => m.without_stops(|m| crew.wait_for_all(m))?,
            Ok(_) => crew.wait_for_all(m)?,
            Err(_) => {}
        }
        items.mapped_to(outcome??)
    }
);
