//! Handles that only cycles keep are closed before the process runs out of descriptors.

use crate::support::Folder;

#[test]
fn handles_in_dead_cycles_do_not_use_up_the_descriptors() {
    for opening in [
        "Open %a.txt",
        "Reader %a.txt",
        r"Open\append %a.txt |Writer",
        "cmd { cat } |Stdin! %a.txt",
        "Open sqlite://a.db",
        "persistent-context %store.db",
    ] {
        // `recent` keeps each cycle alive for long enough to survive a collection.
        let code = format!(
            r"recent:: {{ 0 0 0 0 0 0 0 0 0 0 }}
            keep: does {{ handle: {opening}  itself: closure {{ }} {{ handle }}  [ ?itself ] }}
            loop 300 {{ recent:: concat rest recent keep }}
            print length? recent"
        );
        let folder = Folder::new().with("a.txt", "");
        let run = folder.run_in_shell(r#"ulimit -n 100; exec "$0" -e "$1""#, &code);
        assert_eq!(run.output(), "10\n", "{opening}");
    }
}
