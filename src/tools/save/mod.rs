//! Opening a console from a script, and saving a context for the next one.

mod expressions;
mod identities;
mod literals;
mod snapshot;

use std::time::{Duration, SystemTime};

use crate::budget;
use crate::eval::{Machine, Outcome, failure, words};
use crate::modules::files::{Privacy, save};
use crate::modules::process::Process;
use crate::modules::support::paths;
use crate::modules::{ENVIRONMENT, FILES};

/// A name from the local time, or from the next second whose name is free: the last by name is the newest.
fn free_name(m: &mut Machine) -> Outcome<String> {
    let mut time = SystemTime::now();
    loop {
        budget::work(1)?;
        let local = jiff::ZonedDateTime::try_from(time)
            .map_err(|error| failure!("cannot read the clock: {error}"))?;
        let name = format!("console_{}.rye", local.strftime("%y%m%d_%H%M%S"));
        if !paths::resolve(m, &name)?.exists() {
            return Ok(name);
        }
        time += Duration::from_secs(1);
    }
}

words!(
    const FAMILY: Family = Family::new("The console", Module::Console);

    /// Writes the current context and the string context as source to a new file, which `secale cont` runs.
    #[word("save\\current", needs(FILES))]
    #[example(r#"a: 1  save\current  private { do Load first os/glob "console_*.rye"  lc\data }"#, "{ a }")]
    fn save_current(m: &mut Machine) -> Outcome<i64> {
        let (source, skipped) = snapshot::take(m)?;
        let name = free_name(m)?;
        save(m, &name, source.as_bytes(), Privacy::OwnerOnly)?;
        m.print(&format!("Saved to {name}\n"))?;
        skipped.iter().try_for_each(|what| m.print(&format!("Skipped {what}\n")))?;
        Ok(1)
    }

    /// Opens a console in the current context, and gives its last result when the user leaves it.
    #[word("enter-console", needs(ENVIRONMENT))]
    #[example(r#"if 1 > 2 { enter-console "What went wrong?" }"#, "false")]
    fn enter_console(m: &mut Machine, title: &str) -> Outcome {
        let open =
            m.state::<Process>().console.clone().ok_or_else(|| failure!("this program has no console"))?;
        if m.is_capturing() {
            return Err(failure!("a console cannot open while the output is being captured"));
        }
        open(m, title)
    }
);
