//! What the limits in force leave room for, asked ahead of work that cannot be stopped. Asking ends no run.

use std::time::Duration;

use super::poll::deadlines;
use super::{Account, clock};

/// How far past the host's limit on time such work may end.
const GRACE: Duration = Duration::from_millis(250);

/// Whether work of this length would end about in time. A script's own `timeout` does not count.
pub fn has_time_for(work: Duration) -> bool {
    work <= GRACE
        || deadlines()[0].is_none_or(|end| work - GRACE <= end.saturating_duration_since(clock::now()))
}

/// Whether so many bytes more fit as things are.
#[cfg_attr(not(feature = "documents"), allow(dead_code, reason = "only a workbook asks"))]
pub fn has_room_for(bytes: usize) -> bool {
    Account::payer().is_none_or(|payer| payer.has_room(bytes))
}
