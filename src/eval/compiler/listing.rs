//! Compiled code as text, for `secale --dump-code`.
//!
//! `r2` is a register, a word stands for its slot in the current context, and a literal for a constant.

use std::fmt::Write;

use super::code::{Bank, Binary, Op, Operand, Register, Segment, Shape, Target};
use super::state::ParseState;
use super::version::{Mode, Version};
use crate::eval::Relation;
use crate::value::{Layout, Position, Series, Value};

/// The most characters of a constant or a token that are shown.
const WIDTH: usize = 24;

/// A segment that has just been compiled from `state` on, for a context with this layout.
pub fn listing(
    block: &Series,
    version: &Version,
    state: &ParseState,
    number: u32,
    segment: &Segment,
    layout: &Layout,
) -> String {
    let start = state.arm().block.as_ref().unwrap_or(block);
    let place = start.position(state.at.min(start.len().saturating_sub(1)));
    let place = place.map_or("code that was never loaded".into(), |at| {
        format!("{}:{}", at.source.name, line_and_column(&at))
    });
    let what = if version.key.mode == Mode::Body { "a function" } else { "a block" };
    let mut text = format!("; segment {number} of {what}, from {place}\n");
    for (pc, (op, exit)) in segment.ops.iter().zip(&segment.exits).enumerate() {
        let builtin =
            exit.as_ref().and_then(|exit| exit.builtin.as_ref()).map_or("", |builtin| &builtin.name);
        let instruction = Speller { segment, layout }.instruction(op, builtin);
        let blamed = exit.as_ref().and_then(|exit| exit.position.as_ref()).map(|at| {
            let token = at.source.text.get(at.span.start as usize..at.span.end as usize).unwrap_or_default();
            format!("; {} {}", line_and_column(at), shortened(token))
        });
        // Writing to a string does not fail.
        let _ = writeln!(
            text,
            "{}",
            format!("{pc:4}  {instruction:48}{}", blamed.unwrap_or_default()).trim_end()
        );
    }
    text
}

fn line_and_column(position: &Position) -> String {
    let (line, column) = position.line_and_column();
    format!("{line}:{column}")
}

fn shortened(text: &str) -> String {
    let kept: String = text.chars().take_while(|character| !character.is_control()).take(WIDTH).collect();
    if kept.len() < text.len() { kept + "…" } else { kept }
}

fn symbol(relation: Relation) -> &'static str {
    match relation {
        Relation::Less => "<",
        Relation::Equal => "=",
        Relation::AtMost => "<=",
        Relation::Greater => ">",
        Relation::Unequal => "!=",
        Relation::AtLeast => ">=",
    }
}

fn expected(shape: Shape) -> String {
    match shape {
        Shape::Data => "data".into(),
        Shape::Function(arity) => format!("a function of {arity}"),
        Shape::Native(arity) | Shape::Handler(arity) => format!("a built-in of {arity}"),
        Shape::Unknown => "not known yet".into(),
    }
}

struct Speller<'a> {
    segment: &'a Segment,
    layout: &'a Layout,
}

impl Speller<'_> {
    fn slot(&self, index: u32) -> String {
        self.layout
            .words()
            .get(index as usize)
            .map_or_else(|| format!("slot {index}"), |word| shortened(word.name()))
    }

    fn operand(&self, Operand { bank, index }: Operand) -> String {
        match bank {
            Bank::Registers => format!("r{index}"),
            Bank::Locals => self.slot(index),
            Bank::Constants => match self.segment.constants[index as usize].get() {
                Value::Block(_) => "{ … }".into(),
                constant => {
                    constant.molded().map_or_else(|_| constant.type_name().into(), |text| shortened(&text))
                }
            },
        }
    }

    fn binary(&self, op: &Binary, symbol: &str) -> String {
        format!("{} = {} {symbol} {}", self.operand(op.to), self.operand(op.a), self.operand(op.b))
    }

    fn instruction(&self, op: &Op, builtin: &str) -> String {
        let of = |operand: &Operand| self.operand(*operand);
        let registers = |first: Register, count: u32| {
            (first..first + count).map(|index| format!(" r{index}")).collect::<String>()
        };
        let jump = |target: &Target| format!("jump to {}", target.pc);
        let small = |op: &Binary<super::code::Small>, symbol| {
            format!("{} = {} {symbol} {}", of(&op.to), of(&op.a), op.b.0)
        };
        match op {
            Op::Copy { to, from } => format!("r{to} = {}", of(from)),
            Op::Move { to, from } => format!("r{to} = take r{from}"),
            Op::Drop(register) => format!("drop r{register}"),
            Op::Settle { to, from } => format!("settle r{to} = r{from}"),
            Op::Swap(first) => format!("swap{}", registers(*first, 2)),
            Op::Load { to, slot } => format!("r{to} = {}, if data", self.slot(*slot)),
            Op::LoadWord { to, site } => format!("r{to} = look up {}, if data", site.word),
            Op::Resolve { to, shape, site, .. } => {
                format!("r{to} = look up {}, if {}", site.word, expected(*shape))
            }
            Op::LoadFunction { to, arity, site, .. } => {
                format!("r{to} = look up {}, if a function of {arity}", site.word)
            }
            Op::ResolvePath { to, shape, path, .. } => {
                let steps: Vec<_> = path.sites.iter().map(|site| site.word.spelling()).collect();
                format!("r{to} = follow {}, if {}", steps.join("/"), expected(*shape))
            }
            Op::Dispatch { to, shape, word, .. } => format!("r{to} = method {word}, if {}", expected(*shape)),
            Op::Expect { site, .. } => format!("expect the built-in {}", site.word),
            Op::ExpectUnbound(site) => format!("expect {} unbound", site.word),
            Op::ExpectGood(register) => format!("expect no error in r{register}"),
            Op::GetWord { to, site } => format!("r{to} = get {}", site.word),
            Op::Get { to, name } => format!("r{to} = get {}", of(name)),
            Op::Set { slot, from, .. } => format!("set {} = {}", self.slot(*slot), of(from)),
            Op::Modify { slot, from } => format!("{} = {}", self.slot(*slot), of(from)),
            Op::Claim { to, leading } => format!("r{to} = claim {}", leading.word),
            Op::Updating(updates) => {
                format!(
                    "while updating {}",
                    updates.iter().map(|it| it.word.name()).collect::<Vec<_>>().join(", ")
                )
            }
            Op::Bind { from, word, .. } => format!("bind {word} by name = r{from}"),
            Op::Step { slot, by } => format!("step {} by {by}", self.slot(*slot)),
            Op::StepWord { to, by, site } => format!("r{to} = step {} by {by}", site.word),
            Op::ChangeWord { value, site, .. } => format!("r{value} = change {} to r{value}", site.word),
            Op::Append { value, site } => format!("append {} to {}", of(value), site.word),
            Op::Update { index, value, site } => {
                format!("update {} at {} to {}", site.word, of(index), of(value))
            }
            Op::TryEdit { slot, .. } => format!("edit {} in place, and skip the call", self.slot(*slot)),
            Op::Add(op) => self.binary(op, "+"),
            Op::Subtract(op) => self.binary(op, "-"),
            Op::Multiply(op) => self.binary(op, "*"),
            Op::Divide(op) => self.binary(op, "/"),
            Op::Quotient(op) => self.binary(op, "//"),
            Op::Remainder(op) => self.binary(op, "%"),
            Op::Index(op) => self.binary(op, "->"),
            Op::Find { to, a, b, .. } => format!("r{to} = {} -> {}, or an error value", of(a), of(b)),
            Op::JumpIfError { value, target } => format!("{} if r{value} is an error value", jump(target)),
            Op::LoadNumber { to, site } => format!("r{to} = look up {}, if a number", site.word),
            Op::Edited { to, site } => format!("r{to} = the edited {}", site.word),
            Op::Nth(op) => self.binary(op, "~>"),
            Op::And(op) => self.binary(op, "and"),
            Op::Or(op) => self.binary(op, "or"),
            Op::Compare(relation, op) => self.binary(op, symbol(*relation)),
            Op::AddInteger(op) => small(op, "+"),
            Op::MultiplyInteger(op) => small(op, "*"),
            Op::QuotientInteger(op) => small(op, "//"),
            Op::RemainderInteger(op) => small(op, "%"),
            Op::Length { to, from } => format!("r{to} = length of {}", of(from)),
            Op::Not { to, from } => format!("r{to} = not {}", of(from)),
            Op::Jump(target) => jump(target),
            Op::JumpUnless { condition, target } => format!("{} unless {}", jump(target), of(condition)),
            Op::JumpOn { value, truth, target } => format!("{} if r{value} is {truth}", jump(target)),
            Op::Switch { value, count, .. } => format!("switch on r{value} among {count} jumps"),
            Op::JumpUnlessRelated { relation, a, b, target } => {
                format!("{} unless {} {} {}", jump(target), of(a), symbol(*relation), of(b))
            }
            Op::JumpUnlessRelatedInteger { relation, a, b, target } => {
                format!("{} unless {} {} {b}", jump(target), of(a), symbol(*relation))
            }
            Op::Truth(register) => format!("r{register} = truth of r{register}"),
            Op::RequireBoolean(register) => format!("require a boolean in r{register}"),
            Op::Begin(kind, state) => format!("begin {} over r{state}", format!("{kind:?}").to_lowercase()),
            Op::NextCount { state, target } | Op::NextItem { state, target, .. } => {
                format!("{} with the next of r{state}", jump(target))
            }
            Op::Keep { state, result } => format!("keep {} for r{state}", of(result)),
            Op::KeepItem { state } => format!("keep the item of r{state}"),
            Op::Collect { to, count } => format!("r{to} = collect{}", registers(to + 1, *count)),
            Op::CallBuiltin { first, count, .. } | Op::CallWriter { first, count, .. } => {
                format!("r{first} = {builtin}{}", registers(*first, (*count).into()))
            }
            Op::CallNative { to, count, .. } => format!("r{to} = call r{to}{}", registers(to + 1, *count)),
            Op::CallFunction { to, first, count, .. } => {
                format!("r{to} = call r{to}{}", registers(to + u32::from(*first), *count))
            }
            Op::Overload { word, .. } => format!("let a native take {}", word.spelling()),
            Op::Evaluate { to, block, .. } => format!("r{to} = evaluate {}", of(block)),
            Op::Count => "count an operation".into(),
            Op::Watch(_) | Op::TraceArguments { .. } => "trace a read".into(),
            Op::Miss => "miss".into(),
            Op::Return { value, .. } => format!("return {}", of(value)),
            Op::Fail(register) => format!("fail with r{register}"),
            Op::Escalate(register) => format!("escalate r{register}"),
            Op::Propagate { from, .. } => format!("pass on the return of r{from}"),
            Op::Raise(problem) => format!("raise {:?}", shortened(&problem.0)),
        }
    }
}
