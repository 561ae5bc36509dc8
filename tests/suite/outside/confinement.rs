//! A script that is confined to a folder reaches nothing outside it.

use std::os::unix::fs::symlink;

use super::Host;
use crate::support::Folder;

/// Confined to `inside`, which has links that lead out, beside a file that must stay as it is.
pub fn confined() -> Host {
    let folder = Folder::new()
        .with("inside/own.txt", "own")
        .with("inside/tree/secret.txt", "x")
        .with("secret.txt", "secret");
    for (target, link) in
        [("..", "up"), ("../secret.txt", "leak"), ("../new.txt", "dangling"), ("own.txt", "alias")]
    {
        symlink(target, folder.path("inside").join(link)).unwrap();
    }
    Host::inside(folder, "inside")
}

#[track_caller]
pub fn assert_untouched(host: &Host) {
    assert_eq!(host.read("secret.txt"), "secret");
    assert_eq!(host.folder.path("").read_dir().unwrap().count(), 2);
}

#[test]
fn no_path_leads_out() {
    let mut host = confined();
    let absolute = host.folder.path("secret.txt").display().to_string();
    let outside =
        ["../secret.txt", "up/secret.txt", "absent/../../secret.txt", "up/inside/../new.txt", &absolute];
    let following = [
        "Read @",
        r"Read\bytes @",
        "Open @",
        "Reader @",
        "Create @",
        r"Open\append @",
        "Write @ \"x\"",
        "Load @",
        "Import @",
        r"Load\csv @",
        r"Save\csv @ table { a } { }",
        "os/touch @",
        "os/chmod @ 0",
        "os/cd @",
        r"os/ls\ @",
        "os/file-info? @",
        "os/mkdir-p @",
        "os/cp %own.txt @",
        "os/cp @ %copy",
        "os/cp-r @ %copy",
        "os/cp-r %tree @",
        "os/symlink @ %link",
        "os/hardlink @ %link",
        "cmd { true } |Stdout! @",
        "cmd { true } |Stdin! @",
    ];
    let on_the_entry = [
        "Delete @",
        "os/rmdir @",
        "os/mkdir @",
        "os/mv @ %moved",
        "os/mv %own.txt @",
        "os/symlink %own.txt @",
    ];
    for (words, links) in [(&following[..], &["leak", "dangling"][..]), (&on_the_entry, &[])] {
        for (word, path) in
            words.iter().flat_map(|word| outside.iter().chain(links).map(move |path| (word, path)))
        {
            host.fails_with(&word.replace('@', &format!("%{path}")), &["outside the folder"]);
        }
    }
    assert_untouched(&host);
}

#[test]
fn nothing_outside_can_be_seen() {
    let code = r#"[ Does-exist %leak  os/is-file? %up/secret.txt  os/glob "../*.txt"  os/glob "*/secret.txt" |length? ]"#;
    assert_eq!(confined().result(code), "{ false false { } 1 }");
}

#[test]
fn trees_are_copied_and_removed_without_following_links() {
    let mut host = confined();
    std::fs::create_dir(host.folder.path("inside/copy")).unwrap();
    symlink("../../secret.txt", host.folder.path("inside/copy/secret.txt")).unwrap();
    host.fails_with("os/cp-r %tree %copy", &["outside the folder"]);
    host.result("os/rmdir %up/ , os/rmdir %copy , Delete %leak");
    host.fails_with("os/rmdir os/cwd?", &["root"]);
    assert_untouched(&host);
}

#[test]
fn paths_that_stay_inside_work() {
    let mut host = confined();
    let code = "os/cd %tree , [ Read %../alias  Read %../up/inside/own.txt  Read os/abs-path %../own.txt ]";
    assert_eq!(host.result(code), r#"{ "own" "own" "own" }"#);
    host.result("os/mktmp");
    assert_untouched(&host);
}

#[test]
fn a_sandbox_cannot_use_the_handles_of_its_parent() {
    let mut host = confined();
    host.result(r#"log: Create %log.txt , out: Writer log , source: reader "text" , job: cmd { true }"#);
    let sandbox = host.engine.sandbox(&host.engine.context());
    for code in [
        r#"log .Write "x""#,
        r#"out .Write "x""#,
        r#"reader "x" |Copy log"#,
        r"Read\string source",
        "Run job",
    ] {
        assert!(host.engine.eval_in::<secale::Value>(&sandbox, code).is_err(), "{code}");
    }
    assert_eq!(host.result(r"[ Read %log.txt  Read\string source  Run job ]"), r#"{ "" "text" true }"#);
}
