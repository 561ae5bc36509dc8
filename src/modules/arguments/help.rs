//! The help text of a program or a command.

use super::spec::{Entry, Spec, Takes};
use crate::budget::{self, Refusal};
use crate::value::{TextBuf, Value};

pub fn write(spec: &Spec, path: &[&str]) -> Result<TextBuf, Refusal> {
    let mut name = TextBuf::copy_of(spec.program.as_deref().unwrap_or("program"))?;
    let (mut level, mut is_known) = (&spec.levels[0], path.is_empty());
    let mut active = Vec::from_iter(&level.entries);
    for step in path {
        budget::work(1)?;
        write!(name, " {step}")?;
        if let Some(command) = spec.command(level, step) {
            (level, is_known) = (command, true);
            active.extend(&command.entries);
        }
    }
    let (mut out, name) = (TextBuf::default(), &*name);
    write!(out, "Usage: {name} [options]")?;
    if !is_known {
        return out.push('\n').map(|()| out);
    }
    budget::work(active.len() + level.commands.len())?;
    out.push_str(if level.commands.is_empty() { "" } else { " [command]" })?;
    let (options, positionals): (Vec<&Entry>, Vec<_>) =
        active.into_iter().partition(|entry| entry.is_option());
    for entry in positionals {
        let name = entry.name.strip_prefix('_').unwrap_or(&entry.name);
        match (entry.gives_list(), entry.is_required) {
            (true, _) => write!(out, " [{name}...]"),
            (_, true) => write!(out, " <{name}>"),
            _ => write!(out, " [{name}]"),
        }?;
    }
    out.push('\n')?;
    if path.is_empty() && !spec.description.is_empty() {
        write!(out, "\n{}\n", spec.description)?;
    }
    out.push_str(if options.is_empty() { "" } else { "\nOptions:\n" })?;
    options.into_iter().try_for_each(|option| write_option(option, &mut out))?;
    if !level.commands.is_empty() {
        out.push_str("\nCommands:\n")?;
        for (command, place) in &level.commands {
            writeln!(out, "  {:17} {}", command.as_str(), spec.levels[*place].doc)?;
        }
        write!(out, "\nRun '{name} <command> --help' for more information on a command.\n")?;
    }
    Ok(out)
}

fn write_option(option: &Entry, out: &mut TextBuf) -> Result<(), Refusal> {
    let mut left = match (&option.short, &option.long) {
        (Some(short), Some(long)) => format!("-{short}, --{long}"),
        (Some(short), None) => format!("-{short}"),
        _ => format!("    --{}", option.name),
    };
    left += match option.takes {
        Takes::Nothing => "",
        Takes::String => " STRING",
        Takes::File => " FILE",
        Takes::Integer => " INTEGER",
        Takes::Decimal => " DECIMAL",
        Takes::Boolean => " BOOLEAN",
        Takes::Any => " VALUE",
    };
    write!(out, "  {left:25} {}", option.doc)?;
    let (gap, default) = (if option.doc.is_empty() { "" } else { " " }, option.default_value());
    let is_shown =
        matches!(&default, Value::Integer(_)) || matches!(&default, Value::String(it) if !it.is_empty());
    if option.is_required {
        write!(out, "{gap}(required)")?;
    } else if is_shown && option.takes != Takes::Nothing {
        write!(out, "{gap}(default: {})", default.molded()?)?;
    }
    out.push('\n')
}
