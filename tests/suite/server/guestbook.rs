//! Drives `examples/guestbook` as a browser would, and restarts it.

use super::{Answer, Site};
use crate::support::{Folder, project_path};

const FORM: &str = "Content-Type: application/x-www-form-urlencoded";

fn start(folder: Folder) -> Site {
    Site::start(folder, &[&project_path("examples/guestbook/main.rye")], &[("PORT", "0")])
}

fn post(site: &Site, path: &str, cookie: &str, fields: &str) -> Answer {
    site.ask(&format!("POST {path}"), &[FORM, &format!("Cookie: {cookie}")], fields)
}

fn cookie_of(answer: &Answer) -> String {
    assert_eq!(answer.brief(), (303, "/"));
    answer.header("Set-Cookie").split(';').next().unwrap().into()
}

#[test]
fn a_guest_logs_in_signs_and_finds_all_again_after_a_restart() {
    let folder = Folder::new();
    for name in ["pages", "static"] {
        std::os::unix::fs::symlink(project_path(&format!("examples/guestbook/{name}")), folder.path(name))
            .unwrap();
    }
    let mut site = start(folder);
    assert!(site.get("/").body.contains(r#"action="/login""#));
    assert_eq!(site.get("/static/style.css").header("Content-Type"), "text/css; charset=utf-8");
    assert_eq!(post(&site, "/sign", "", "text=hi").status, 403);
    assert_eq!(post(&site, "/login", "", "name=wren").status, 400);
    assert_eq!(post(&site, "/login", "", &format!("name=wren&password={}", "x".repeat(73))).status, 400);

    let cookie = cookie_of(&post(&site, "/login", "", "name=%3Ci%3Ewren&password=millet"));
    assert_eq!(post(&site, "/sign", &cookie, "text=%3Cb%3E%23user%23+%C5%BE").brief(), (303, "/"));
    assert_eq!(post(&site, "/sign", &cookie, "text=+").status, 400);
    assert_eq!(post(&site, "/sign", &format!("{cookie}x"), "text=forged").status, 403);
    assert_eq!(cookie_of(&post(&site, "/login", "guest=damaged", "name=lark&password=oats")), "guest=");
    assert_eq!(site.errors(), "");

    site.process.kill();
    site.end();
    let site = start(std::mem::replace(&mut site.folder, Folder::new()));
    let page = site.ask("GET /", &[&format!("Cookie: {cookie}")], "").body;
    assert!(page.contains("Your message, &lt;i&gt;wren"), "{page}");
    assert!(page.contains("<p>&lt;b&gt;#user# ž</p>") && page.matches("<article>").count() == 1, "{page}");
    assert_eq!(post(&site, "/login", "", "name=%3Ci%3Ewren&password=suet").status, 403);
    cookie_of(&post(&site, "/login", "", "name=%3Ci%3Ewren&password=millet"));
    assert_eq!(cookie_of(&post(&site, "/logout", &cookie, "")), "guest=");
    assert_eq!(site.errors(), "");
}
