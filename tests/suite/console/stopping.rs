//! Ctrl-C, and the ways out.

use std::fs::{File, read_to_string};
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use super::pty::{Terminal, command};
use crate::support::Folder;

#[test]
fn ctrl_c_drops_the_line_or_stops_the_work_and_keeps_the_words() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal
        .gives("kept: 0", "[Integer: 0]")
        .send("kept: { 9")
        .shows_last("9")
        .send("\x03")
        .shows_last("\n×>");
    let work =
        ["forever { }", "try { sleep 600000 }", "forever { sort reverse range 1 2000000 }", "input \"\""];
    for (work, round) in work.into_iter().zip(1..) {
        terminal
            .send(&format!("\x0cinc! 'kept  print kept * 1000  {work}\r"))
            .shows_last(&format!("\n{round}000"));
        terminal.send("\x03").shows("error: interrupted").shows_last("\n×>");
        terminal.gives("kept", &format!("[Integer: {round}]"));
    }
}

#[test]
fn every_way_out_restores_the_terminal() {
    let folder = Folder::new();
    assert_eq!(Terminal::console(&folder).send("term/hide-cursor exit 3\r").end().code(), Some(3));
    for signal in [Signal::TERM, Signal::HUP] {
        let mut terminal = Terminal::console(&folder);
        terminal.process.signal(signal);
        assert_eq!(terminal.end().signal(), Some(signal.as_raw()));
    }
}

#[test]
fn ctrl_c_in_a_script_loses_no_output() {
    let folder = Folder::new();
    let code = r#"log: Writer Create %log  log .Write "logged"  prn "printed"
        stderr .Write "ready"  forever { }"#;
    let output = File::create(folder.path("out")).unwrap();
    let mut terminal = Terminal::start(command(&folder, &["-e", code]).stdout(output), 80);
    assert_eq!(terminal.shows("ready").send("\x03").end().signal(), Some(Signal::INT.as_raw()));
    assert_eq!(["out", "log"].map(|name| read_to_string(folder.path(name)).unwrap()), ["printed", "logged"]);
}

#[test]
fn ctrl_c_in_a_script_restores_the_terminal() {
    let folder = Folder::new();
    let code = r#"term/hide-cursor  scmd "stty -echo -icanon"  print "ready"  forever { }"#;
    let mut terminal = Terminal::start(command(&folder, &["-e", code]), 80);
    assert_eq!(terminal.shows("ready").send("\x03").end().signal(), Some(Signal::INT.as_raw()));
}

#[test]
fn pressing_ctrl_c_again_ends_a_script_that_is_stuck_in_the_system() {
    let folder = Folder::new();
    let code = r#"scmd "mkfifo pipe"  print "ready"  Read %pipe"#;
    let mut terminal = Terminal::start(command(&folder, &["-e", code]), 80);
    terminal.shows("ready");
    // Signals that arrive together count as one, so it is sent until it has had its effect.
    while !terminal.process.has_ended() {
        terminal.process.signal(Signal::INT);
        std::thread::yield_now();
    }
    assert_eq!(terminal.end().signal(), Some(Signal::INT.as_raw()));
}

#[test]
fn a_script_goes_on_after_its_console_even_if_a_line_was_stopped() {
    let folder = Folder::new();
    let code = r#"f: fn { n } { enter-console "In f" }  print 1 + f 20"#;
    let mut terminal = Terminal::start(command(&folder, &["-e", code]), 80);
    terminal.shows("In f").shows_last("×>").send("print n forever { }\r").shows_last("\n20").send("\x03");
    terminal.shows("interrupted").shows_last("\n×>").gives("n * 2", "[Integer: 40]");
    assert_eq!(terminal.send("\x04").end().code(), Some(0));
    assert!(terminal.text().ends_with("\n41"), "{}", terminal.text());
}

#[cfg(feature = "tasks")]
#[test]
fn tasks_go_on_at_the_prompt_and_outlive_ctrl_c() {
    let folder = Folder::new();
    let mut terminal = Terminal::console(&folder);
    terminal.gives(
        "c: channel 0  go does { forever { } }  go does { for c { * 1000 |print  sleep 30  print 7007 } }  0",
        "[Integer: 0]",
    );
    terminal.send("Send c 4  forever { }\r").shows("4000").send("\x03").shows("error: interrupted");
    terminal.send("\x0cgo does { sleep 50  print 1001 * 9 }  Send c 5  0\r").shows("5000").shows("9009");
    assert_eq!(terminal.send("go does { sleep 10  exit 4 }\r").end().code(), Some(4));
}
