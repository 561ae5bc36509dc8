//! What differs in a browser, where the standard library has no clock and no threads, and the stack cannot grow.

use std::cell::OnceCell;
use std::time::Duration;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use std::time::Instant;

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub use web_time::Instant;

pub const IS_BROWSER: bool = cfg!(all(target_family = "wasm", target_os = "unknown"));

/// WebAssembly has two stacks: one in its memory, and the browser's, which cannot be measured and whose overflow
/// wrecks the module. They grow together, so the first is held to a size at which the second still has room:
/// in a worker of Chromium, this takes up to two thirds of its 500 KB.
const BROWSER_STACK: usize = 640 << 10;

pub fn browser_stack_left(position: usize) -> usize {
    thread_local! {
        static TOP: OnceCell<usize> = const { OnceCell::new() };
    }
    let top = TOP.with(|top| *top.get_or_init(|| position));
    BROWSER_STACK.saturating_sub(top.saturating_sub(position))
}

pub fn pause(duration: Duration) {
    if IS_BROWSER {
        let start = Instant::now();
        while start.elapsed() < duration {}
    } else {
        std::thread::sleep(duration);
    }
}
