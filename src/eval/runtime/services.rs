//! What a host can give to one sandbox in place of the engine's: a seed, an output, an importer, a receiver of reports.

use std::any::Any;
use std::cell::RefCell;
use std::io::Write;
use std::rc::{Rc, Weak};

use crate::budget;
use crate::eval::{Machine, Signal};
use crate::value::{ErrorValue, Map, Position, Source};

pub type Importer = dyn Fn(&str) -> Option<String>;
pub type SharedWriter = Rc<RefCell<dyn Write>>;

/// A sandbox that lacks one of these has that of the nearest sandbox around it, or else the engine's. The seed is its own.
#[derive(Default)]
pub struct Services {
    pub data: Option<Rc<dyn Any>>,
    pub seed: Option<u64>,
    pub output: Option<SharedWriter>,
    pub importer: Option<Rc<Importer>>,
    pub reporter: Option<Rc<Reporter>>,
}

impl Services {
    pub(super) fn is_empty(&self) -> bool {
        self.data.is_none() && self.seed.is_none() && self.importer.is_none() && !self.takes_messages()
    }

    pub(super) fn takes_messages(&self) -> bool {
        self.output.is_some() || self.reporter.is_some()
    }
}

/// What goes wrong without ending a call.
pub enum Report<'a> {
    Warning(&'a ErrorValue),
    /// Of a task, or of a clean-up.
    Failure(&'a Signal),
}

pub struct Reporter {
    receive: Box<dyn Fn(Report<'_>)>,
    /// The places that it has been warned of. Tenants may share a script, so the source cannot keep this.
    warned: RefCell<Map<(usize, u32), Weak<Source>>>,
}

impl Reporter {
    pub fn new(receive: impl Fn(Report<'_>) + 'static) -> Rc<Self> {
        Rc::new(Self { receive: Box::new(receive), warned: RefCell::default() })
    }

    /// Records a warning at a place, and tells whether it is the first.
    pub(super) fn note_warning(&self, position: &Position) -> bool {
        let mut warned = self.warned.borrow_mut();
        if warned.len() == warned.capacity() {
            warned.retain(|_, source| source.strong_count() > 0);
            let len = warned.len();
            warned.reserve(len);
        }
        let place = (Rc::as_ptr(&position.source).addr(), position.span.start);
        warned.insert(place, Rc::downgrade(&position.source)).is_none()
    }
}

impl Machine<'_> {
    pub fn host_data(&self) -> Option<Rc<dyn Any>> {
        self.search_tables(|tables| tables.services.data.clone())
    }

    pub fn importer(&self) -> Option<Rc<Importer>> {
        self.search_tables(|tables| tables.services.importer.clone())
    }

    /// Sets that of the engine.
    pub fn set_importer(&mut self, importer: Rc<Importer>) {
        self.edit_own_tables(|tables| tables.services.importer = Some(importer));
    }

    #[inline]
    pub(super) fn own_writer(&self) -> Option<SharedWriter> {
        self.owners.takes_messages.then(|| self.search_tables(|tables| tables.services.output.clone()))?
    }

    #[inline]
    pub(in crate::eval) fn own_reporter(&self) -> Option<Rc<Reporter>> {
        self.owners.takes_messages.then(|| self.search_tables(|tables| tables.services.reporter.clone()))?
    }

    pub(in crate::eval) fn hand_over_report(&mut self, reporter: &Reporter, report: Report<'_>) {
        // What the script has printed comes first. If that fails, the next `print` fails too.
        let _ = self.flush();
        // With no stack to be had, the report is lost and the script goes on.
        let _ = budget::with_host_stack(self.host_stack, || (reporter.receive)(report));
    }
}
