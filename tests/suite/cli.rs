//! The command line: what is run, what reaches the script, and how the process ends.

use crate::support::{BINARY, Folder, Process, script, secale};

#[test]
fn a_script_comes_from_a_file_a_folder_an_argument_or_standard_input() {
    let folder = Folder::new().with("app/main.rye", "print 6 * 7");
    for arguments in [&["app/main.rye"][..], &["app"], &["app/."], &["-e", "print 42"], &["-"], &[]] {
        assert_eq!(folder.run_with_input(arguments, "print 40 + 2").output(), "42\n", "{arguments:?}");
    }
}

#[test]
fn the_last_value_is_not_printed() {
    assert_eq!(secale(&["-e", "-1 + 2"]).output(), "");
}

#[test]
fn what_follows_the_file_belongs_to_the_script() {
    let folder = Folder::new().with("a.rye", r"print rye .Args\raw?");
    assert_eq!(folder.run(&["a.rye", "--strict", "-e", "--help", "x"]).output(), "--strict -e --help x\n");
    assert_eq!(folder.run(&["-e", r"print rye .Args\raw?", "a.rye", "-v"]).output(), "a.rye -v\n");
}

#[test]
fn help_and_version_are_shown() {
    assert!(secale(&["--help"]).output().contains("--max-memory"));
    assert_eq!(secale(&["--version"]).output(), format!("secale {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn wrong_usage_is_status_2() {
    for arguments in
        [&["--no-such-flag"][..], &["-e"], &["--max-memory", "lots", "-e", "1"], &["--timeout", "soon"]]
    {
        let run = secale(arguments);
        assert_eq!(run.status, Some(2), "{arguments:?}");
        assert!(!run.stderr.is_empty());
    }
}

#[test]
fn input_that_is_no_script_is_status_1() {
    secale(&["absent.rye"]).fails_with(&["cannot read absent.rye"]);
    secale(&["."]).fails_with(&["main.rye"]);
    secale(&[BINARY]).fails_with(&["binary file"]);
}

#[test]
fn exit_sets_the_status_and_keeps_the_output() {
    let run = script("prn \"bye\" exit 7 print \"never\"");
    assert_eq!((run.status, &*run.stdout, &*run.stderr), (Some(7), "bye", ""));
}

#[test]
fn strict_makes_set_words_constant() {
    let code = "n: 1 inc! 'n print n";
    assert_eq!(secale(&["-e", code]).output(), "2\n");
    secale(&["--strict", "-e", code]).fails_with(&["constant"]);
}

#[test]
fn a_sandbox_prints_but_has_no_capabilities() {
    let folder = Folder::new();
    let run = folder.run(&["--sandbox", "-e", "print 1 Write %out.txt \"x\""]);
    assert_eq!(run.stdout, "1\n");
    run.fails_with(&["files"]);
    assert!(!folder.path("out.txt").exists());
}

#[test]
fn each_limit_is_named_when_it_is_hit() {
    for (flag, amount, code, name) in [
        ("--max-ops", "10000", "try { forever { } }", "operations"),
        ("--max-memory", "8M", "s:: \"x\" try { forever { s:: s ++ s } }", "memory"),
        ("--timeout", "100ms", "try { sleep 600000 }", "time"),
        ("--max-depth", "100", "f: does { 1 + f } try { f }", "depth"),
    ] {
        secale(&[flag, amount, "-e", code])
            .fails_with(&[&format!("limit on {}", name.replace("depth", "call depth"))]);
        assert_eq!(secale(&[flag, amount, "-e", "print 1"]).output(), "1\n");
    }
}

#[test]
fn output_stays_in_order_with_the_diagnostic() {
    let folder = Folder::new();
    let file = std::fs::File::create(folder.path("both.txt")).unwrap();
    let mut command = folder.command(BINARY, &["-e", "print \"first\" nowhere"]);
    assert_eq!(Process::start(command.stdout(file.try_clone().unwrap()).stderr(file)).wait().code(), Some(1));
    let both = std::fs::read_to_string(folder.path("both.txt")).unwrap();
    assert!(both.starts_with("first\n") && both.contains("nowhere"), "{both}");
}

#[test]
fn a_closed_pipe_ends_the_script_quietly() {
    let folder = Folder::new();
    let mut process = Process::start(&mut folder.command(BINARY, &["-e", "forever { try { print \"y\" } }"]));
    assert_eq!(process.line(), "y\n");
    process.close_output();
    let run = process.finish("");
    assert_eq!((run.status, &*run.stderr), (Some(0), ""));
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_cannot_be_written_is_an_error() {
    let full = std::fs::File::create("/dev/full").unwrap();
    let folder = Folder::new();
    Process::start(folder.command(BINARY, &["-e", "print 1"]).stdout(full))
        .finish("")
        .fails_with(&["cannot write"]);
}

#[test]
fn a_file_left_open_is_flushed() {
    let folder = Folder::new();
    folder.run(&["-e", "out: Writer Create %log.txt  out .Write \"kept\"  exit 0"]).output();
    assert_eq!(std::fs::read_to_string(folder.path("log.txt")).unwrap(), "kept");
}

#[test]
fn eyr_is_the_language_of_the_script_and_the_code_after_it() {
    let folder = Folder::new().with("a.rye", "2 3 +");
    assert_eq!(folder.run(&["-lang", "eyr", "-do", "4 * print", "a.rye"]).output(), "20\n");
    assert_eq!(
        folder.run_with_input(&["-lang", "eyr", "-stin", "all", "-do", "upper"], "rye").output(),
        "RYE\n"
    );
    let console = folder.run_with_input(&["-lang", "eyr", "-i"], "1 2\n+ +\n3 *\n");
    assert!(console.stdout.contains("[Stack: [Integer: 1] [Integer: 6] ]"), "{}", console.stdout);
}

#[test]
fn a_saved_matrix_is_still_shared() {
    let folder = Folder::new();
    folder.run(&["-e", r"a: matrix\eye 1 , b: a , v: vector { 0.1 } , save\current"]).output();
    let continued = folder.run(&["-do", "mat-set! a 0 0 5 , print mold [ b v ]", "cont"]).output();
    assert!(continued.contains("{ matrix { 1 1 } { 5.0 } vector { 0.1 } }"), "{continued}");
}

#[test]
fn the_compiled_code_can_be_shown() {
    let run = secale(&["--dump-code", "-e", "f: fn { n } { n * 2 }  print f 4"]);
    assert!(
        run.stderr.contains("; segment 0 of a function, from <eval>:1:15\n   0  r0 = n * 2"),
        "{}",
        run.stderr
    );
    assert_eq!(run.output(), "8\n");
}
