//! Checking a script for a host, against the context that it will run in.

use std::io;
use std::path::{Path, PathBuf};

use super::{Finding, Import, Sources, Survey, read_source};
use crate::budget;
use crate::eval::{Capability, Machine};
use crate::host::{Context, Engine, Error, Script, errand_in};
use crate::modules::support::paths;
use crate::syntax;
use crate::value::Series;

/// What the importer gives, or else the files that the context may read.
struct OfHost;

impl Sources for OfHost {
    fn locate(&self, _importer: &Path, import: &Import) -> PathBuf {
        import.file.as_str().into()
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.into()
    }

    fn load(&mut self, m: &mut Machine, path: &Path) -> io::Result<Result<Series, Error>> {
        let (name, importer) = (path.to_string_lossy(), m.importer());
        let given = budget::with_host_stack(m.host_stack, || importer.and_then(|importer| importer(&name)));
        let bytes = match given.map_err(io::Error::other)? {
            Some(source) => source.into_bytes(),
            None if m.may_use(Capability::Files) => read_source(
                &paths::resolve(m, path).map_err(|signal| io::Error::other(Error::from_signal(signal)))?,
            )?,
            None => return Err(io::Error::other("the host has no source of that name")),
        };
        Ok(syntax::decode(&name, &bytes)
            .and_then(|text| syntax::load(&name, &text))
            .map_err(Error::from_load_error))
    }
}

impl Engine {
    /// What would go wrong if a script ran in a context, as far as that shows without running it. Each finding has its
    /// place in the source, and they come in that order.
    ///
    /// It finds words that neither the script nor the context binds, calls that lack an argument, words that need a
    /// capability which the context is denied, imports that do not load, and code that cannot do what it says. It errs
    /// towards silence, so a script with no findings can still fail. The work is done within the context's limits, and
    /// if one is reached, that is the only finding.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// engine.context().set("rate", 5)?;
    /// let tenant = engine.sandbox(&engine.context());
    /// let script = engine.load_in(&tenant, "rules.rye", "price: fn { count } { count * rat }")?;
    /// let findings = engine.check(&tenant, &script);
    /// assert_eq!(findings[0].to_string(), "rules.rye:1:31: the word `rat` is not bound anywhere");
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn check(&mut self, context: &Context, script: &Script) -> Vec<Error> {
        let check = |m: &mut Machine| {
            let denied = Capability::ALL.into_iter().filter(|&capability| !m.may_use(capability)).collect();
            Ok(Survey::of(m, &script.0, Path::new(""), &mut OfHost, None, denied)?.into_findings())
        };
        let found = self
            .keeper
            .lend()
            .and_then(|mut m| m.enter(errand_in(context), check).map_err(Error::from_signal));
        let unwrapped = |(Finding::Error(error) | Finding::Warning(error))| error;
        found.map_or_else(|error| vec![error], |findings| findings.into_iter().map(unwrapped).collect())
    }
}
