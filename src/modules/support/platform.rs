//! What differs between Unix and other systems.

#[cfg(not(unix))]
pub use other::*;
#[cfg(unix)]
pub use unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::fd::AsFd;
    pub use std::os::unix::fs::symlink;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    pub fn mode(metadata: &Metadata) -> u32 {
        metadata.mode()
    }

    pub fn permissions(mode: u32) -> Option<Permissions> {
        Some(Permissions::from_mode(mode))
    }

    pub fn has_other_names(metadata: &Metadata) -> bool {
        metadata.nlink() > 1
    }

    pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
        (a.dev(), a.ino()) == (b.dev(), b.ino())
    }

    /// Gives a file the owner and group of another.
    pub fn copy_owner(from: &Metadata, to: &File) -> io::Result<()> {
        fchown(to, Some(from.uid()), Some(from.gid()))
    }

    pub fn parent_process() -> Option<u32> {
        Some(std::os::unix::process::parent_id())
    }

    /// Whether a read would return at once, after waiting for that at most `limit`.
    pub fn is_readable(source: &impl AsFd, limit: Duration) -> bool {
        let limit = Timespec::try_from(limit).unwrap_or_default();
        let ready = poll(&mut [PollFd::new(source, PollFlags::IN)], Some(&limit));
        !matches!(ready, Ok(0) | Err(rustix::io::Errno::INTR))
    }
}

#[cfg(not(unix))]
mod other {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::path::Path;
    use std::time::Duration;

    pub fn symlink(_target: impl AsRef<Path>, _link: impl AsRef<Path>) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn mode(metadata: &Metadata) -> u32 {
        if metadata.permissions().readonly() { 0o555 } else { 0o777 }
    }

    pub fn permissions(_mode: u32) -> Option<Permissions> {
        None
    }

    pub fn has_other_names(_metadata: &Metadata) -> bool {
        false
    }

    pub fn is_same_file(_a: &Metadata, _b: &Metadata) -> bool {
        false
    }

    pub fn copy_owner(_from: &Metadata, _to: &File) -> io::Result<()> {
        Ok(())
    }

    pub fn parent_process() -> Option<u32> {
        None
    }

    pub fn is_readable<T>(_source: &T, _limit: Duration) -> bool {
        true
    }
}
