//! What differs between Unix and other systems.

#[cfg(not(unix))]
pub use other::*;
#[cfg(unix)]
pub use unix::*;

/// The device and the inode of a file, which are the same under all its names.
pub type FileId = (u64, u64);

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::fd::AsFd;
    pub use std::os::unix::fs::symlink;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    use std::path::Path;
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

    pub fn file_id(metadata: &Metadata) -> Option<super::FileId> {
        Some((metadata.dev(), metadata.ino()))
    }

    pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
        file_id(a) == file_id(b)
    }

    #[cfg(feature = "sqlite")]
    pub fn path_of_bytes(bytes: &[u8]) -> std::path::PathBuf {
        <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
    }

    /// Fails as opening the file would, if the process may not use it in these ways.
    pub fn check_access(path: &Path, reads: bool, writes: bool) -> io::Result<()> {
        use rustix::fs::{Access, AtFlags, CWD, accessat};

        let mut wanted = Access::empty();
        wanted.set(Access::READ_OK, reads);
        wanted.set(Access::WRITE_OK, writes);
        Ok(accessat(CWD, path, wanted, AtFlags::EACCESS)?)
    }

    /// Gives a file the owner and group of another.
    pub fn copy_owner(from: &Metadata, to: &File) -> io::Result<()> {
        fchown(to, Some(from.uid()), Some(from.gid()))
    }

    /// Gives a file the extended attributes of another and no others. On Linux the ACL is one of them.
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    pub fn copy_attributes(from: &File, to: &File) -> io::Result<()> {
        use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};

        /// The most that Linux holds in a value or a list of names.
        const LARGEST: usize = 64 << 10;
        let attributes = |file: &File| -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
            let mut names = vec![0; LARGEST];
            let len = match flistxattr(file, &mut names[..]) {
                Err(rustix::io::Errno::NOTSUP) => 0,
                listed => listed?,
            };
            let entry = |name: &[u8]| {
                let mut value = vec![0; LARGEST];
                let len = fgetxattr(file, name, &mut value[..])?;
                Ok((name.to_vec(), value[..len].to_vec()))
            };
            names[..len].split(|&byte| byte == 0).filter(|name| !name.is_empty()).map(entry).collect()
        };
        let (wanted, present) = (attributes(from)?, attributes(to)?);
        for (name, _) in present.iter().filter(|(name, _)| wanted.iter().all(|(other, _)| other != name)) {
            fremovexattr(to, &name[..])?;
        }
        for (name, value) in wanted.iter().filter(|entry| !present.contains(entry)) {
            fsetxattr(to, &name[..], value, XattrFlags::empty())?;
        }
        Ok(())
    }

    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    pub fn copy_attributes(_from: &File, _to: &File) -> io::Result<()> {
        Ok(())
    }

    /// Passes Ctrl-C on to a child, unless the terminal has sent it to the whole job already.
    pub fn interrupt(child: &std::process::Child) {
        use rustix::process::{Pid, Signal, getpgrp, kill_process};

        #[expect(clippy::disallowed_methods, reason = "a terminal is no database")]
        let foreground = File::open("/dev/tty").ok().and_then(|tty| rustix::termios::tcgetpgrp(tty).ok());
        if foreground != Some(getpgrp()) {
            let _ = kill_process(Pid::from_child(child), Signal::INT);
        }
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

    pub fn file_id(_metadata: &Metadata) -> Option<super::FileId> {
        None
    }

    #[cfg(feature = "sqlite")]
    pub fn path_of_bytes(bytes: &[u8]) -> std::path::PathBuf {
        String::from_utf8_lossy(bytes).into_owned().into()
    }

    pub fn check_access(_path: &Path, _reads: bool, _writes: bool) -> io::Result<()> {
        Ok(())
    }

    pub fn is_same_file(_a: &Metadata, _b: &Metadata) -> bool {
        false
    }

    pub fn copy_owner(_from: &Metadata, _to: &File) -> io::Result<()> {
        Ok(())
    }

    pub fn copy_attributes(_from: &File, _to: &File) -> io::Result<()> {
        Ok(())
    }

    pub fn interrupt(_child: &std::process::Child) {}

    pub fn parent_process() -> Option<u32> {
        None
    }

    pub fn is_readable<T>(_source: &T, _limit: Duration) -> bool {
        true
    }
}

/// Who may read and write a file, or else only its owner.
#[cfg(feature = "sqlite")]
pub fn mode_of(path: &std::path::Path) -> u32 {
    #[cfg(unix)]
    if let Ok(file) = path.metadata() {
        return std::os::unix::fs::MetadataExt::mode(&file) & 0o666 | 0o600;
    }
    #[cfg(not(unix))]
    let _ = path;
    0o600
}
