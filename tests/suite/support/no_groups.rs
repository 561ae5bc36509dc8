//! What `groups.rs` does, for Windows. It has no signals, and can end a process together with its descendants.

use std::process::{Child, Command};

pub fn separate(command: &mut Command) -> &mut Command {
    command
}

pub fn start(spawn: impl FnOnce() -> Child) -> Child {
    spawn()
}

/// The number is not given to another process while the test holds the child's handle.
pub fn kill(child: u32) {
    _ = Command::new("taskkill").args(["/T", "/F", "/PID", &child.to_string()]).output();
}

pub fn forget(_child: u32) {}

pub fn has_ended(child: &mut Child, waits: bool) -> bool {
    if waits { child.wait().is_ok() } else { child.try_wait().unwrap().is_some() }
}
