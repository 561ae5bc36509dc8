//! Moving a tenant to another engine.

use super::{Context, Engine, Error};
use crate::eval::Entrance;
use crate::modules::snapshots;

impl Engine {
    /// All that a tenant has made, as bytes that [`restore`](Self::restore) reads on any thread, in any process and in
    /// every later release. The same tenant gives the same bytes.
    ///
    /// It keeps the tenant's words, with all that they lead to, its generic methods and its string keys. The parent is
    /// not kept: a context, ref, function, kind or host object that the tenant holds from there is kept as its path, and
    /// a built-in or a registered function as its name. The bytes hold the source of the tenant's code, and are not
    /// encrypted.
    ///
    /// The context is usually a [sandbox](Self::sandbox). For any other, all that its parent does not lead to counts as
    /// its own, and only the engine's [own context](Self::context) takes methods and keys along.
    ///
    /// # Errors
    ///
    /// If a word leads to something that cannot be kept, such as a channel, a secret or a host object of the tenant's
    /// own; the message names the word. If the tenant has async calls under way. If it takes longer than the tenant's
    /// time limit, or more memory than twice its limit and 16 MiB.
    ///
    /// ```
    /// let mut engine = secale::Engine::new();
    /// let tenant = engine.sandbox(&engine.context());
    /// engine.eval_in::<()>(&tenant, "next-id: private { id: 0  closure { } { inc! 'id } }  next-id")?;
    /// let bytes = engine.snapshot(&tenant)?;
    ///
    /// let worker = std::thread::spawn(move || {
    ///     let mut engine = secale::Engine::new();
    ///     let tenant = engine.sandbox(&engine.context());
    ///     engine.restore(&tenant, &bytes)?;
    ///     engine.eval_in::<i64>(&tenant, "next-id")
    /// });
    /// assert_eq!(worker.join().unwrap()?, 2);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn snapshot(&self, tenant: &Context) -> Result<Vec<u8>, Error> {
        let (entrance, is_own) =
            (Entrance { runs_code: false, ..tenant.entrance() }, *tenant == self.context);
        let saved = self.keeper.lend()?.enter(entrance, |m| snapshots::save(m, is_own, m.random_state()));
        saved.map_err(Error::from_signal)
    }

    /// Gives an empty tenant all that a [snapshot](Self::snapshot) holds. None of the snapshot's code runs.
    ///
    /// Everything belongs to this tenant and is charged to it. Links to the old parent lead to this one's, and what was
    /// held from there is found again by its path. No bytes, however they were made, give a sandbox more than its own
    /// code could reach. Its limits, data and other settings are not in the snapshot.
    ///
    /// # Errors
    ///
    /// If the tenant has words, methods, string keys or async calls; if the bytes are damaged or from a newer release; if
    /// the new parent lacks something that the tenant held; or if the tenant's limit on memory or time is reached. The
    /// tenant is then as it was.
    ///
    /// ```
    /// use secale::Engine;
    ///
    /// let (mut old, mut new) = (Engine::new(), Engine::new());
    /// old.eval::<()>("rates: context { vat: 20 }")?;
    /// let tenant = old.sandbox(&old.context());
    /// old.eval_in::<()>(&tenant, "mine: rates")?;
    /// let bytes = old.snapshot(&tenant)?;
    ///
    /// let tenant = new.sandbox(&new.context());
    /// assert!(new.restore(&tenant, &bytes).unwrap_err().message().contains("`mine`"));
    /// new.eval::<()>("rates: context { vat: 22 }")?;
    /// new.restore(&tenant, &bytes)?;
    /// assert_eq!(new.eval_in::<i64>(&tenant, "mine/vat")?, 22);
    /// # Ok::<(), secale::Error>(())
    /// ```
    pub fn restore(&mut self, tenant: &Context, snapshot: &[u8]) -> Result<(), Error> {
        let (entrance, is_own) =
            (Entrance { runs_code: false, ..tenant.entrance() }, *tenant == self.context);
        let restored = self.keeper.lend()?.enter(entrance, |m| {
            if let Some((seed, state)) = snapshots::restore(m, is_own, snapshot)? {
                m.resume_random(seed, state);
            }
            Ok(())
        });
        restored.map_err(Error::from_signal)
    }
}
