//! Runs every `rye` block of the README and the manual.
//!
//! If the next block is a `text` block, that is what the example must write: its standard output, then its standard
//! error. Otherwise it must write nothing. A block marked `rye test` or `rye check` is given to that subcommand.

use std::path::Path;

use crate::support::{Folder, project_files, project_path};

struct Block {
    line: usize,
    /// What follows the opening fence.
    info: String,
    text: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let (mut blocks, mut lines) = (Vec::new(), page.lines().zip(1..));
    while let Some((fence, line)) = lines.next() {
        if let Some(info) = fence.trim_start().strip_prefix("```") {
            let indent = &fence[..fence.len() - fence.trim_start().len()];
            let inside = lines.by_ref().map(|(line, _)| line).take_while(|line| line.trim() != "```");
            let text = inside.flat_map(|line| [line.strip_prefix(indent).unwrap_or(line), "\n"]).collect();
            blocks.push(Block { line, info: info.into(), text });
        }
    }
    blocks
}

/// Spaces at the end of a line cannot be seen on a page, so they are not compared.
fn tidy(text: &str) -> String {
    text.trim_end().lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
}

/// How an example differs from what its page shows.
fn fault(example: &Block, shown: &str) -> Option<String> {
    let arguments: Vec<_> = example.info.split_whitespace().skip(1).chain(["example.rye"]).collect();
    let run = Folder::new().with("example.rye", &example.text).run(&arguments);
    let (shown, written) = (tidy(shown), tidy(&(run.stdout + &run.stderr)));
    let shows_trouble = shown.contains("  error: ") || shown.contains("FAILED");
    (written != shown || run.status != Some(shows_trouble.into()))
        .then(|| format!("--- shown\n{shown}\n--- written, with status {:?}\n{written}\n", run.status))
}

fn pages() -> impl Iterator<Item = (String, String)> {
    let paths = project_files("docs", ".md").into_iter().chain([project_path("README.md")]);
    paths.map(|path| (std::fs::read_to_string(&path).unwrap(), path))
}

#[test]
fn every_example_writes_what_its_page_shows() {
    let (mut count, mut faults) = (0, Vec::new());
    for (page, path) in pages() {
        let blocks = blocks(&page);
        for (index, example) in blocks.iter().enumerate() {
            if example.info.split_whitespace().next() == Some("rye") {
                let output = blocks.get(index + 1).filter(|next| next.info == "text");
                let fault = fault(example, output.map_or("", |output| &output.text));
                faults.extend(fault.map(|fault| format!("{path}:{}\n{fault}", example.line)));
                count += 1;
            }
        }
    }
    assert_ne!(count, 0);
    assert!(faults.is_empty(), "{}\n{} of {count} examples differ", faults.join("\n"), faults.len());
}

#[test]
fn check_is_silent_on_every_example_that_shows_no_diagnostic() {
    for (page, path) in pages() {
        let blocks = blocks(&page);
        for (index, example) in blocks.iter().enumerate().filter(|(_, block)| block.info == "rye") {
            let shown = blocks.get(index + 1).map_or("", |next| &next.text);
            if !shown.contains("  error: ") && !shown.contains("  warning: ") && !shown.contains("not bound")
            {
                let run = Folder::new().with("example.rye", &example.text).run(&["check", "example.rye"]);
                assert_eq!(run.stderr, "", "{path}:{}", example.line);
            }
        }
    }
}

#[test]
fn every_link_within_the_project_leads_to_a_file() {
    for (page, path) in pages() {
        let targets = page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(Path::new(&path).with_file_name(target).exists(), "{path} links to {target}");
        }
    }
}
