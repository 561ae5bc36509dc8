//! Running other programs.

use super::Host;
use crate::support::{Folder, script};

#[test]
fn an_argument_is_never_read_by_a_shell() {
    let code = r#"name: "a b; echo $HOME > made *" , [ cmd { printf "<%s>" ?name } |Output  os/ls ]"#;
    assert_eq!(Host::new().result(code), r#"{ "<a b; echo $HOME > made *>" { } }"#);
}

#[test]
fn output_appears_in_program_order() {
    let code = r#"prn 1 , cmd { printf 2 } |Run , prn 3 , scmd "printf 4" , stdout .Write "5""#;
    assert_eq!(script(code).output(), "12345");
    assert_eq!(Host::new().result(&format!("capture-stdout {{ {code} }}")), r#""12345""#);
}

#[test]
fn a_host_gets_the_output_of_commands_in_its_writer() {
    let mut host = Host::new();
    host.engine.set_output(std::fs::File::create(host.folder.path("out.txt")).unwrap());
    host.result("prn 1 , cmd { printf 2 } |Run , prn 3");
    assert_eq!(host.read("out.txt"), "123");
}

#[test]
fn more_than_a_pipe_holds_goes_in_and_comes_out() {
    let code =
        r#"text: produce 19 "žx" { ::t t ++ t } , cmd { cat |cat } |Stdin! reader text |Output |= text"#;
    assert_eq!(Host::new().result(code), "true");
}

#[test]
fn failures_name_the_program_and_the_cause() {
    let mut host = Host::new();
    host.fails_with("cmd { no-such-program } |Run", &["no-such-program", "No such file"]);
    host.fails_with(r#"cmd { sh -c "exit 7" } |Output"#, &["`sh`", "status 7"]);
    host.fails_with(r#"cmd { sh -c "kill -9 $$" } |Status"#, &["`sh`", "signal"]);
    host.fails_with(r#"cmd { printf "\\377" } |Output"#, &["`printf`", "UTF-8"]);
    host.fails_with(r#"scmd\capture "echo why >&2; exit 1""#, &["why"]);
}

#[test]
fn a_limit_ends_the_command_too() {
    let mut host = Host::new();
    host.is_stopped_in_time("cmd { sleep 600 } |Run");
    host.is_stopped_in_time("cmd { sleep 600 |cat } |Output");
    host.engine.set_limits(secale::Limits::default().max_memory(4 << 20));
    assert!(host.error("cmd { yes } |Output").message().contains("memory"));
}

#[test]
fn commands_start_in_the_engines_working_folder() {
    let before = std::env::current_dir().unwrap();
    let mut host = Host::inside(Folder::new().with("logs/june.txt", ""), "");
    assert_eq!(host.result("os/cd %logs , cmd { ls } |Output"), r#""june.txt\n""#);
    assert_eq!(std::env::current_dir().unwrap(), before);
}

#[test]
fn input_and_stdin_share_a_position() {
    let folder =
        Folder::new().with("main.rye", r#"probe input "> " , probe Read\string stdin , probe input """#);
    let printed = folder.run_with_input(&["main.rye"], "a b\r\nrest").output();
    assert_eq!(printed, "> [String: a b]\n[String: rest]\n[String: ]\n");
}

#[test]
fn an_interrupted_command_can_clean_up() {
    let folder = crate::support::Folder::new();
    let code =
        r#"scmd "trap 'sleep 0.2; echo > cleaned; exit' INT; kill -INT $PPID; while :; do sleep 0.05; done""#;
    assert_eq!(folder.run(&["-e", code]).status, None);
    assert!(folder.path("cleaned").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn an_inherited_wish_to_ignore_interrupts_is_kept() {
    let code = r#"scmd "kill -INT $PPID; kill -INT $$; echo child" , sleep 50 , print "alive""#;
    let run = Folder::new().run_in_shell(r#"trap '' INT; exec "$0" -e "$1""#, code);
    assert_eq!(run.output(), "child\nalive\n");
}
