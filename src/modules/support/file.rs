//! The one way in which the library opens a file.
//!
//! A plain `std::fs::File` must not be used, because closing it can take the locks away from a database that the
//! process has open: [`locks`] explains how. `clippy.toml` therefore forbids the other ways of opening a file.

use std::fs::{self, Metadata, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::{locks, platform};
use crate::bug::bug;

/// What a descriptor allows. A parked descriptor can only serve an opening that asks for the same.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    ReadAndWrite,
    Append,
}

/// An open file that is safe to drop at any time, on any thread.
pub struct File {
    /// Absent only while the file is being dropped.
    descriptor: Option<fs::File>,
    access: Access,
}

impl File {
    /// Opens a file for reading.
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::reuse_or_open(path, Access::Read, OpenOptions::new().read(true))
    }

    /// Creates or empties a file, and opens it for reading and writing.
    pub fn create(path: &Path) -> io::Result<Self> {
        let access = Access::ReadAndWrite;
        let Some(file) = Self::reuse(path, access)? else {
            let mut options = OpenOptions::new();
            return Self::open_anew(path, access, options.read(true).write(true).create(true).truncate(true));
        };
        file.descriptor()?.set_len(0)?;
        Ok(file)
    }

    /// Creates a file that only its owner may use, and fails if the name is taken.
    #[cfg(feature = "storage")]
    pub fn create_private(path: &Path) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        Self::open_anew(path, Access::ReadAndWrite, options.read(true).write(true).create_new(true))
    }

    /// Opens a file for writing at its end, and creates it if it is missing.
    pub fn append(path: &Path) -> io::Result<Self> {
        Self::reuse_or_open(path, Access::Append, OpenOptions::new().append(true).create(true))
    }

    /// Opens a file for writing at its end, and fails if it is missing.
    pub fn append_to_existing(path: &Path) -> io::Result<Self> {
        Self::reuse_or_open(path, Access::Append, OpenOptions::new().append(true))
    }

    fn reuse_or_open(path: &Path, access: Access, options: &OpenOptions) -> io::Result<Self> {
        match Self::reuse(path, access)? {
            Some(file) => Ok(file),
            None => Self::open_anew(path, access, options),
        }
    }

    /// Takes up a parked descriptor of the file, so that reading a database again and again needs only one.
    fn reuse(path: &Path, access: Access) -> io::Result<Option<Self>> {
        let Some(descriptor) = locks::unpark(path, access) else { return Ok(None) };
        let mut file = Self { descriptor: Some(descriptor), access };
        // The file's mode may have changed since the descriptor was opened.
        platform::check_access(path, access != Access::Append, access != Access::Read)?;
        file.rewind()?;
        Ok(Some(file))
    }

    #[expect(clippy::disallowed_methods, reason = "this type closes the descriptor safely")]
    fn open_anew(path: &Path, access: Access, options: &OpenOptions) -> io::Result<Self> {
        Ok(Self { descriptor: Some(options.open(path)?), access })
    }

    /// The standard library's file, for the calls that this type does not repeat.
    pub fn descriptor(&self) -> io::Result<&fs::File> {
        self.descriptor.as_ref().ok_or_else(|| io::Error::other(bug!("a dropped file is used").to_string()))
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        self.descriptor()?.metadata()
    }
}

impl Drop for File {
    fn drop(&mut self) {
        if let Some(descriptor) = self.descriptor.take() {
            locks::close_or_park(descriptor, self.access);
        }
    }
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.descriptor()?.read(buffer)
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.descriptor()?.seek(to)
    }
}

/// Makes the names in a folder survive a power cut. Not every system can, so a refusal is passed over.
pub fn sync_folder(folder: &Path) {
    _ = File::open(folder).and_then(|folder| folder.descriptor()?.sync_all());
}
