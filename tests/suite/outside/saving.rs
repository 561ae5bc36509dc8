//! Nothing that is written is lost, and a write that cannot be done says why.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use super::Host;
use crate::support::Folder;

const SAVE: &str = r"Save\csv %data.csv table { n } { 1 }";

#[test]
fn a_save_replaces_the_file_whole_and_keeps_its_mode() {
    for (code, expected) in [(SAVE, "n\n1\n"), (r#"Write %data.csv "new""#, "new")] {
        let mut host = Host::inside(Folder::new().with("data.csv", "old"), "");
        let path = host.folder.path("data.csv");
        fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
        let earlier_reader = File::open(&path).unwrap();
        host.result(code);
        assert_eq!(std::io::read_to_string(earlier_reader).unwrap(), "old");
        assert_eq!(host.read("data.csv"), expected);
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
        assert_eq!(host.result("os/ls"), "{ %data.csv }");
    }
}

#[test]
fn a_save_keeps_links() {
    let mut host = Host::inside(Folder::new().with("real.csv", "old"), "");
    symlink("real.csv", host.folder.path("data.csv")).unwrap();
    host.result(SAVE);
    assert_eq!(host.read("real.csv"), "n\n1\n");
    host.result(r#"os/hardlink %real.csv %twin.csv , Write %real.csv "both""#);
    assert_eq!(host.read("twin.csv"), "both");
}

#[test]
fn a_copy_onto_itself_loses_nothing() {
    let mut host = Host::inside(Folder::new().with("a.txt", "kept"), "");
    host.result("os/cp %a.txt %a.txt , os/hardlink %a.txt %b.txt , os/cp %a.txt %b.txt");
    assert_eq!(host.read("a.txt"), "kept");
}

#[test]
fn a_write_that_runs_out_of_room_names_the_file_and_leaves_the_old_one() {
    let folder = Folder::new().with("data.csv", "old").with(
        "main.rye",
        r"Save\csv %data.csv table { n } range 1 9000 |fix { .message? } |print , print os/ls",
    );
    // The shell limits the size of files, which refuses a write as a full disk does.
    let printed = folder.run_in_shell(r#"trap "" XFSZ; ulimit -f 1; exec "$0" main.rye"#, "").output();
    assert!(printed.contains("cannot write `data.csv`: File too large\n%data.csv %main.rye \n"), "{printed}");
    assert_eq!(fs::read_to_string(folder.path("data.csv")).unwrap(), "old");
}

#[test]
fn a_refused_write_names_the_path_and_the_cause() {
    let mut host = Host::inside(Folder::new().with("data.csv", "old").with("logs/a.txt", ""), "");
    host.fails_with(r#"Write %absent/a.txt "x""#, &["`absent/a.txt`", "No such file"]);
    host.fails_with(r#"Write %logs "x""#, &["`logs`", "directory"]);
    host.fails_with(r#"Open %data.csv |Write "x""#, &["`data.csv`"]);
    fs::set_permissions(host.folder.path("data.csv"), Permissions::from_mode(0o444)).unwrap();
    let is_superuser = File::options().append(true).open(host.folder.path("data.csv")).is_ok();
    if !is_superuser {
        host.fails_with(SAVE, &["`data.csv`", "Permission denied"]);
    }
    assert_eq!(host.read("data.csv"), "old");
}

#[test]
fn a_writer_loses_nothing_however_the_script_ends() {
    for ending in ["", "exit 3", "1 / 0", "no-such-word", "forever { }"] {
        let folder =
            Folder::new().with("main.rye", format!(r#"Create %log.txt |Writer |Write "kept" , {ending}"#));
        folder.run(&["--max-ops", "100000", "main.rye"]);
        assert_eq!(fs::read_to_string(folder.path("log.txt")).unwrap(), "kept", "{ending}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_replaced_file_keeps_its_acl_and_attributes() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    // The version, then the owner, one more user, the group, the mask and the others.
    let entries =
        [(1_u16, 6_u16, u32::MAX), (2, 6, 4242), (4, 0, u32::MAX), (16, 6, u32::MAX), (32, 0, u32::MAX)];
    let packed = entries
        .map(|(tag, rights, id)| [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    let acl = [2_u32.to_le_bytes().to_vec(), packed.concat()].concat();
    for (name, value) in [("system.posix_acl_access", &*acl), ("user.note", b"kept")] {
        let mut host = Host::inside(crate::support::Folder::new().with("a.txt", "old"), "");
        let path = host.folder.path("a.txt");
        if setxattr(&path, name, value, XattrFlags::empty()) == Err(rustix::io::Errno::NOTSUP) {
            eprintln!("this file system has no {name}");
            continue;
        }
        host.result(r#"Write %a.txt "new""#);
        let mut found = [0; 100];
        let len = getxattr(&path, name, &mut found[..]).unwrap();
        assert_eq!((&found[..len], &*host.read("a.txt")), (value, "new"));
    }
}
