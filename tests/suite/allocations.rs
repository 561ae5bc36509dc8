//! The bytes that the allocator has really handed out, whatever the accounts say.
//!
//! Using this module makes a counting allocator the global one. It counts for each thread, so tests that run side by
//! side do not disturb each other. It sees neither other threads, nor stacks, nor what C code such as SQLite takes.
//! A vector that grows counts at both its sizes for a moment.

/// The bytes of one piece of work, beyond those that were held when it began.
#[derive(Clone, Copy, Debug)]
pub struct Bytes {
    /// The most that was held at once.
    pub peak: usize,
    /// What is still held at the end, the result included. It is negative if more was freed than taken.
    pub live: isize,
    /// The sum of all that was ever taken.
    pub total: usize,
}

/// Measurements may nest, but the peak of the outer one is then too high.
pub fn measure<R>(work: impl FnOnce() -> R) -> (R, Bytes) {
    let mut result = None;
    let counts = allocation_counter::measure(|| result = Some(work()));
    let bytes = Bytes {
        peak: counts.bytes_max as usize,
        live: counts.bytes_current as isize,
        total: counts.bytes_total as usize,
    };
    (result.unwrap(), bytes)
}

#[test]
fn the_peak_and_the_live_bytes_are_counted() {
    let (_kept, bytes) = measure(|| {
        drop(std::hint::black_box(vec![0_u8; 5000]));
        std::hint::black_box(vec![0_u8; 300])
    });
    assert_eq!((bytes.peak, bytes.live, bytes.total), (5000, 300, 5300));
}
