//! Runs the programs in `examples/`, and compares their output with the files in `tests/fixtures/examples/`.

use crate::support::{Folder, Run, project_path};

fn example(name: &str) -> String {
    project_path(&format!("examples/{name}"))
}

fn run(name: &str, arguments: &[&str], input: &str) -> Run {
    Folder::new().run_with_input(&[&[example(name).as_str()], arguments].concat(), input)
}

fn recorded(name: &str) -> String {
    std::fs::read_to_string(project_path(&format!("tests/fixtures/examples/{name}.txt"))).unwrap()
}

#[test]
fn the_programs_without_input_print_what_is_recorded() {
    for name in ["tour", "dialect", "letters", "accounts"] {
        assert_eq!(run(&format!("{name}.rye"), &[], "").output(), recorded(name), "{name}");
    }
}

#[test]
fn settings_come_from_all_four_layers() {
    let local = std::fs::read(example("settings.local.rye")).unwrap();
    let (folder, program) = (Folder::new().with("local.rye", local), example("settings.rye"));
    let with_port = |port| folder.run_with(&[&program, "local.rye", "live"], "", &[("APP_PORT", port)]);
    assert_eq!(with_port("9000").output(), recorded("settings"));
    with_port("high").fails_with(&["APP_PORT must be of the type integer"]);
    folder.run(&[&program, "local.rye", "staging"]).fails_with(&["no profile `staging`", "dev, live"]);
}

#[test]
fn word_count_filters_standard_input() {
    let text = "Rye isn't wheat.\nŽito, žito, RYE, rye!\n";
    assert_eq!(run("word-count.rye", &["3"], text).output(), "    3 rye\n    2 žito\n    1 isn't\n");
    assert_eq!(run("word-count.rye", &[], "").output(), "");
    assert_eq!(run("word-count.rye", &["many"], "").status, Some(2));
}

#[test]
fn orders_are_sorted_into_good_and_bad() {
    let run = run("orders.rye", &[], &std::fs::read_to_string(example("orders.jsonl")).unwrap());
    let complaints =
        "record 2: email: not email\nrecord 2: quantity: must be from 1 to 99\nrecord 4: id: required\n";
    assert_eq!(run.stderr, complaints);
    assert_eq!(
        run.output(),
        "id,email,quantity,gift\n1,ana@example.org,3,false\n3,carla@example.org,1,true\n"
    );
}

#[test]
fn the_shelf_has_commands_and_help() {
    let (folder, program) = (Folder::new(), example("shelf.rye"));
    let shelf = |arguments: &[&str]| folder.run(&[&[program.as_str()], arguments].concat());
    assert!(shelf(&["--help"]).output().contains("  return            Take a book back\n"));
    assert!(shelf(&["lend", "-h"]).output().starts_with("Usage: shelf lend [options] <title>\n"));
    shelf(&["lend", "007", "--to=Ana", "-d3"]).output();
    shelf(&["lend", "Emma", "-t", "Bor"]).output();
    assert_eq!(shelf(&["list"]).output(), "007: Ana, 3 days\nEmma: Bor, 14 days\n");
    shelf(&["return", "007"]).output();
    shelf(&["return", "007"]).fails_with(&["007 is not lent"]);
    let wrong = shelf(&["lend", "Emma", "-d", "0"]);
    assert_eq!(wrong.stderr, "Error: --days must be above 0\nError: --to required\n");
    assert_eq!((wrong.status, shelf(&[]).status), (Some(2), Some(2)));
}
