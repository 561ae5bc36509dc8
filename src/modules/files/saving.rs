//! Replacing a file so that a reader, or a crash, finds either all of the old contents or all of the new.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::budget;
use crate::eval::{Capability, Machine, Outcome};
use crate::modules::support::file::{self, File};
use crate::modules::support::paths::{cannot, real_path, resolve};
use crate::modules::support::platform;

/// Who may read a new file. One that is replaced keeps its permissions.
#[derive(Clone, Copy)]
pub enum Privacy {
    OwnerOnly = 0o600,
    Usual = 0o666,
}

pub fn save(m: &mut Machine, path: &str, contents: &[u8], privacy: Privacy) -> Outcome<()> {
    m.require(Capability::Files)?;
    let resolved = resolve(m, path)?;
    budget::touch(contents.len());
    if is_stream(&resolved) {
        m.flush()?;
    }
    replace(&resolved, privacy as u32, |file| file.write_all(contents)).map_err(cannot("write", path))
}

/// `/dev/stdout` and its kin may lead to a file, which is not this script's to replace.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|start| path.starts_with(start))
}

pub fn replace(
    path: &Path,
    mode: u32,
    fill: impl FnOnce(&mut &fs::File) -> io::Result<()>,
) -> io::Result<()> {
    // Renaming asks only for the right to change the folder, so the right to change the file is tried first.
    let old = match File::append_to_existing(path) {
        Err(error) if error.kind() == ErrorKind::NotFound && !path.to_string_lossy().ends_with('/') => None,
        opened => Some(opened?),
    };
    let metadata = old.as_ref().map(File::metadata).transpose()?;
    if let Some(old) = &old
        && (is_stream(path) || metadata.as_ref().is_some_and(|metadata| !metadata.is_file()))
    {
        return fill(&mut old.descriptor()?);
    }
    let real = real_path(path)?;
    match (successor(&real, mode, old.as_ref()), old) {
        (Ok(new), old) => {
            // Windows renames nothing over an open file.
            drop(old);
            fill(&mut new.as_file())?;
            new.as_file().sync_all()?;
            new.into_temp_path().persist(&real).map_err(|failed| failed.error)?;
            file::sync_folder(real.parent().unwrap_or(&real));
            Ok(())
        }
        // No other file can take this one's place, so it is rewritten where it is.
        (Err(error), Some(old)) if error.kind() == ErrorKind::PermissionDenied => {
            let mut old = old.descriptor()?;
            old.set_len(0).and_then(|()| fill(&mut old)).and_then(|()| old.sync_all())
        }
        (Err(error), _) => Err(error),
    }
}

/// An empty file beside `path` that can take its place, and is removed if it is dropped.
fn successor(path: &Path, mode: u32, old: Option<&File>) -> io::Result<NamedTempFile> {
    let metadata = old.map(File::metadata).transpose()?;
    if metadata.as_ref().is_some_and(platform::has_other_names) {
        return Err(ErrorKind::PermissionDenied.into());
    }
    let mut builder = tempfile::Builder::new();
    if let Some(permissions) =
        platform::permissions(if old.is_some() { Privacy::OwnerOnly as u32 } else { mode })
    {
        builder.permissions(permissions);
    }
    let new = builder.tempfile_in(path.parent().unwrap_or(path))?;
    if let Some((old, metadata)) = old.zip(metadata) {
        platform::copy_owner(&metadata, new.as_file())?;
        // Before the mode: without the ACL, its bits for the group would open the file to the group.
        platform::copy_attributes(old.descriptor()?, new.as_file())
            .map_err(|_| ErrorKind::PermissionDenied)?;
        new.as_file().set_permissions(metadata.permissions())?;
    }
    Ok(new)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_that_fills_up_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data.csv");
        std::fs::write(&path, "old").unwrap();
        let result =
            replace(&path, 0o600, |file| file.write_all(b"half").and(Err(ErrorKind::StorageFull.into())));
        assert_eq!(result.unwrap_err().kind(), ErrorKind::StorageFull);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
