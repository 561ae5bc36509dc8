//! Static files.

use std::os::unix::fs::symlink;

use super::Site;
use crate::support::Folder;

fn site() -> Site {
    let folder = Folder::new()
        .with("private.txt", "private")
        .with("site/digits.TXT", "0123456789")
        .with("site/long", "ž".repeat(100_000))
        .with("site/guide/index.html", "guide")
        .with("site/odd/<b>&?.txt", "odd");
    symlink("../private.txt", folder.path("site/out")).unwrap();
    symlink("../../private.txt", folder.path("site/odd/index.html")).unwrap();
    symlink("digits.TXT", folder.path("site/in")).unwrap();
    Site::in_folder(
        folder,
        r#"srv |Handle "/" http-dir %site |Handle "/f/" ( new-static-handler %site |Strip-prefix "/f/" )"#,
    )
}

#[test]
fn no_path_or_link_leads_out() {
    let site = site();
    for path in
        ["/out", "/%2e%2e/private.txt", "/..%2fprivate.txt", "/f/%2e%2e%2fprivate.txt", "/a%00", "/%ff"]
    {
        assert_eq!(site.get(path).brief(), (404, "404 page not found\n"), "{path}");
    }
    assert_eq!(site.get("/in").body, "0123456789");
    assert!(site.get("/odd/").body.contains(r#"<a href="%3Cb%3E%26%3F.txt">&lt;b&gt;&amp;?.txt</a>"#));
    assert_eq!(site.get("/odd/%3Cb%3E%26%3F.txt").body, "odd");
}

#[test]
fn folders_and_files_have_one_address_each() {
    let site = site();
    assert_eq!(site.get("/f/guide?a").brief(), (301, "/f/guide/?a"));
    assert_eq!(site.get("/guide/index.html").brief(), (301, "/guide/"));
    assert_eq!(site.get("/digits.TXT/").brief(), (301, "/digits.TXT"));
    assert_eq!(site.get("/f/guide/").brief(), (200, "guide"));
}

#[test]
fn ranges_dates_and_long_files() {
    let site = site();
    let with = |headers: &[&str]| site.ask("GET /digits.TXT", headers, "");
    assert_eq!(with(&["Range: bytes=-3"]).brief(), (206, "789"));
    assert_eq!(with(&["Range: bytes=8-99"]).header("Content-Range"), "bytes 8-9/10");
    assert_eq!(with(&["Range: bytes=10-"]).status, 416);
    assert_eq!(with(&["Range: bytes=0-1,4-5"]).brief(), (200, "0123456789"));
    assert_eq!(with(&["Range: bytes=8-", "If-Range: Sun, 06 Nov 1994 08:49:37 GMT"]).status, 200);
    assert_eq!(
        with(&[&format!("If-Modified-Since: {}", with(&[]).header("Last-Modified"))]).brief(),
        (304, "")
    );
    for (line, length) in [("GET /long", 200_000), ("HEAD /long", 0)] {
        let long = site.ask(line, &[], "");
        assert_eq!((long.header("Content-Length"), long.body.len()), ("200000", length));
        assert_eq!(long.header("Content-Type"), "text/plain; charset=utf-8");
    }
}
