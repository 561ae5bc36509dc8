//! `secale lsp`, over standard input and output. A `^` in a source marks the cursor.

use std::process::Stdio;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::{BINARY, Folder, Process, project_files};

struct Editor {
    server: Process,
    folder: Folder,
    legend: Value,
    text: String,
    cursor: Value,
    diagnostics: Value,
}

impl Editor {
    fn new() -> Self {
        Self::within(Folder::new())
    }

    fn within(folder: Folder) -> Self {
        let server = Process::start(folder.command(BINARY, &["lsp"]).stderr(Stdio::null()));
        let (legend, text, cursor, diagnostics) = Default::default();
        let mut editor = Self { folder, server, legend, text, cursor, diagnostics };
        let hello =
            editor.request("initialize", json!({ "rootUri": editor.uri(""), "capabilities": {} })).unwrap();
        editor.legend = hello["capabilities"]["semanticTokensProvider"]["legend"]["tokenTypes"].clone();
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path("").canonicalize().unwrap().display())
    }

    fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(self.server.input()).unwrap();
    }

    fn request(&mut self, method: &str, params: Value) -> Result<Value, String> {
        let request = Message::from(Request::new(1.into(), method.into(), params));
        request.write(self.server.input()).unwrap();
        loop {
            if let Message::Response(response) = Message::read(self.server.output()).unwrap().unwrap() {
                return response.response_result.map_err(|error| error.message);
            }
        }
    }

    fn await_diagnostics(&mut self) -> &mut Self {
        let Some(Message::Notification(note)) = Message::read(self.server.output()).unwrap() else {
            panic!()
        };
        self.diagnostics = note.params["diagnostics"].clone();
        self
    }

    fn open(&mut self, marked: &str) -> &mut Self {
        let before = marked.split('^').next().unwrap();
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        self.cursor = json!({ "line": before.matches('\n').count(), "character": character });
        self.text = marked.replacen('^', "", 1);
        let document = json!({ "uri": self.uri("main.rye"), "version": 1, "text": self.text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.await_diagnostics()
    }

    fn try_ask(&mut self, method: &str, mut params: Value) -> Result<Value, String> {
        params["textDocument"] = json!({ "uri": self.uri("main.rye") });
        (params["position"], params["positions"]) = (self.cursor.clone(), json!([self.cursor]));
        params["range"] =
            json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 99999, "character": 0 } });
        self.request(&format!("textDocument/{method}"), params)
    }

    fn ask(&mut self, method: &str) -> Value {
        self.try_ask(method, json!({})).unwrap()
    }

    /// The texts of the files after a rename, in order of name.
    fn renamed(&mut self, name: &str) -> Result<Vec<String>, String> {
        let edit = self.try_ask("rename", json!({ "newName": name }))?;
        let text = |uri: &str| match uri.strip_prefix(&self.uri("")).unwrap() {
            "main.rye" => self.text.clone(),
            name => std::fs::read_to_string(self.folder.path(name)).unwrap(),
        };
        Ok(edit["changes"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(uri, edits)| edited(&text(uri), edits))
            .collect())
    }

    fn completions(&mut self, marked: &str) -> Vec<String> {
        let mut labels = each(&self.open(marked).ask("completion"), |item| string(&item["label"]));
        labels.sort();
        labels
    }
}

fn each<T>(list: &Value, take: impl FnMut(&Value) -> T) -> Vec<T> {
    list.as_array().unwrap().iter().map(take).collect()
}

fn string(value: &Value) -> String {
    value.as_str().unwrap().into()
}

fn offset(text: &str, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    start + String::from_utf16(&text[start..].encode_utf16().take(column).collect::<Vec<_>>()).unwrap().len()
}

fn bytes(text: &str, range: &Value) -> std::ops::Range<usize> {
    offset(text, &range["start"])..offset(text, &range["end"])
}

fn edited(text: &str, edits: &Value) -> String {
    let mut result = text.to_owned();
    for edit in edits.as_array().unwrap().iter().rev() {
        result.replace_range(bytes(text, &edit["range"]), &string(&edit["newText"]));
    }
    result
}

#[test]
fn diagnostics_follow_the_typing_in_utf16_and_nothing_runs() {
    let mut editor = Editor::new();
    editor.open("\u{feff}Write %ran.txt \"x\"\r\nž: \"🌾\" pritn ž");
    let range = json!({ "start": { "line": 1, "character": 8 }, "end": { "line": 1, "character": 13 } });
    let message = "the word `pritn` is not bound anywhere\nhelp: did you mean `print`?";
    assert_eq!(
        editor.diagnostics,
        json!([{ "range": range, "severity": 2, "source": "secale", "message": message }])
    );

    let document = json!({ "uri": editor.uri("main.rye"), "version": 2 });
    let change = |change| json!({ "textDocument": document, "contentChanges": [change] });
    editor.notify("textDocument/didChange", change(json!({ "range": range, "text": "print" })));
    assert_eq!(editor.await_diagnostics().diagnostics, json!([]));
    editor.notify("textDocument/didChange", change(json!({ "text": "print { 1" })));
    assert!(
        string(&editor.await_diagnostics().diagnostics[0]["message"]).starts_with("Missing closing brace")
    );
    editor.notify("textDocument/didClose", json!({ "textDocument": document }));
    assert_eq!(editor.await_diagnostics().diagnostics, json!([]));
    assert!(!editor.folder.path("ran.txt").exists());
}

#[test]
fn an_import_is_read_from_the_editor_if_it_is_open() {
    let mut editor = Editor::within(Folder::new().with("lib.rye", "{"));
    let errors = editor.open("Import %lib.rye").diagnostics.clone();
    assert_eq!(bytes(&editor.text, &errors[0]["range"]), 7..15);
    let document = json!({ "uri": editor.uri("lib.rye"), "version": 1, "text": "{ }" });
    editor.notify("textDocument/didOpen", json!({ "textDocument": document }));
    assert_eq!(editor.await_diagnostics().await_diagnostics().diagnostics, json!([]));
}

#[test]
fn a_quick_fix_changes_only_the_name() {
    let mut editor = Editor::new();
    for (source, fixed) in [
        ("\"a\" .uppr", "\"a\" .upper"),
        ("1 |to-string", "1 |string"),
        ("math/sqrtt 4", "math/sqrt 4"),
        ("4 .sqrt", "4 .math/sqrt"),
        ("total: 1 print ?totl", "total: 1 print ?total"),
    ] {
        let actions = editor.open(source).ask("codeAction");
        assert_eq!(edited(source, &actions[0]["edit"]["changes"][editor.uri("main.rye")]), fixed);
    }
    assert_eq!(editor.open("else").ask("codeAction"), json!([]));
}

#[test]
fn hover_gives_help() {
    let mut editor = Editor::new();
    for (source, part) in [
        ("{ 1 } |ma^p { }", "map items action\n```\nGives the result"),
        ("math/sq^rt 4", "; gives"),
        ("%a .Re^ad", "A method of `file-uri`"),
        ("twice: fn { n \"Doubles <b>.\" } { n * 2 }\n^twice 1", "twice n\n```\nDoubles \\<b\\>."),
        ("f: fn { list } { lis^t }", "A parameter on line 1"),
    ] {
        let help = string(&editor.open(source).ask("hover")["contents"]["value"]);
        assert!(help.contains(part), "{help}");
    }
    assert_eq!(editor.open("; ma^p").ask("hover"), Value::Null);
}

#[test]
fn completion_offers_what_is_visible() {
    let mut editor = Editor::new();
    let words = editor.completions("f: fn { zz-own } {\n    print z^\ng: fn { zz-other } { }\nzz-top: 1");
    assert_eq!(Vec::from_iter(words.iter().filter(|word| word.starts_with("zz"))), ["zz-own", "zz-top"]);
    let shop = "shop: context { rate: 1  box: context { size: 2 } }\nsub: extends shop { own: 1 }\n";
    assert_eq!(editor.completions(&format!("{shop}print sub/^")), ["box", "own", "rate"]);
    assert!(editor.completions(&format!("{shop}( shop/box/^")).contains(&"size".into()));
    assert_eq!(editor.completions("d: dict { a 1 b 2 } d/^"), ["a", "b"]);
    assert!(editor.completions("4 .math/s^").contains(&"sqrt".into()));
    assert!(editor.completions("do\\in math { sq^ }").contains(&"sqrt".into()));
    assert!(editor.completions("%a.txt .Re^").contains(&"Read".into()));
    for typed in ["#^", "## \"at #^\""] {
        assert_eq!(editor.completions(&format!("host #= 1 ctx-set \"port\" 2 {typed}")), ["host", "port"]);
    }
    assert!(editor.completions("; pri^").is_empty() && editor.completions("\"pri^\"").is_empty());
    let items = editor.open("1 |for\\id^").ask("completion");
    assert_eq!(bytes(&editor.text, &items[0]["textEdit"]["range"]), 3..9);
}

#[test]
fn signature_help_knows_the_argument() {
    let mut editor = Editor::new();
    for (source, label, active) in [
        ("map ^", "map items action", 0),
        ("if true { map { 1 } ^", "map items action", 1),
        ("{ 1 } |map ^", "map items action", 1),
        ("f: fn { a b } { }\n( 1 .f* ^ )", "f a b", 0),
        ("f: fn { a b } { }\nf inc 1 ^", "f a b", 1),
    ] {
        let help = editor.open(source).ask("signatureHelp");
        assert_eq!(
            (&help["signatures"][0]["label"], &help["activeParameter"]),
            (&json!(label), &json!(active))
        );
    }
    assert_eq!(editor.open("inc 1 ^").ask("signatureHelp"), Value::Null);
}

#[test]
fn rename_follows_scopes_paths_and_keys() {
    let mut editor = Editor::new();
    // `N` stands for each `n` that is to be renamed.
    for source in [
        "n: 1  f: fn { N } { ^N + 1 }  g: fn { n } { n }",
        "^N: 1  inc! 'N  ?N  2 ::N  \"n\"  table { n } { 1 }  c: context { n: N + @/N } ; n",
        "n: 0  a: context { N: 1  f: does { N } }  b: context { n: 2 }  a/^N  b/n  a -> 'N  do\\inside a { N }",
        "a: context { ^N: 1 }  b: extends a { N: 2 }  f: fn { it } { it/N }",
        "^N: 0  f: does { loop 3 { N:: N + 1 } }  c: context { n: 1 }  c -> \"n\"",
        "c: context { ^N: 1 }  c -> \"N\"  \"n\"",
        "^N: 1  mth { 2 * ( N + 1 ) }  eyr { N N * }  select { N { } }  set-it: modder { to } { N:: to }",
        "f: does { N }  g: fn { ^N } { f }",
        "^N: fn { a b } { }  1 .N* 2 |N 3 <N> 4  code: { N 1 2 }",
        "for\\ { 1 } 'N { print ^N }  switch 1 { n { N } }",
        "n: 1  N #= 1  #^N  ctx-get \"N\"  ## \"#N#n#\"",
        "\"🌾\" var 'N 1\r\nf: does {\r\n    \"ž\" ^N 1+2",
    ] {
        let renamed = editor.open(&source.replace('N', "n")).renamed("new");
        assert_eq!(renamed, Ok(vec![source.replace('N', "new").replace('^', "")]));
    }
}

#[test]
fn rename_refuses_what_could_break_the_script() {
    let mut editor = Editor::new();
    for (source, name, reason) in [
        ("^print 1", "show", "not a word that this script binds"),
        ("^a: 1  later: { a }  do later", "b", "may be code or data"),
        ("^a: 1", "b c", "not a word"),
        ("^a: 1  f: fn { b } { a + b }", "b", "already bound"),
        ("^a: 1  print a", "print", "would hide"),
        (
            "a: context { ^n: 1 }  b: context { n: 2 }  f: fn { it } { it/n }",
            "m",
            "may be this one or another",
        ),
    ] {
        let refusal = editor.open(source).renamed(name).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[test]
fn definitions_and_references_cross_imports() {
    let folder = (Folder::new().with("loose/tax.rye", "Import %rates.rye print vat/rate"))
        .with("rates.rye", "Import %rates.rye\nvat: context { rate: 20 }")
        .with("other.rye", "Import %rates.rye print vat/rate")
        .with("stranger.rye", "vat: context { rate: 1 }");
    let mut editor = Editor::within(folder);
    let found = editor.open("Import %rates.rye\nprint vat/ra^te").ask("definition");
    assert_eq!(
        (string(&found[0]["uri"]), &found[0]["range"]["start"]),
        (editor.uri("rates.rye"), &json!({ "line": 1, "character": 15 }))
    );
    assert_eq!(editor.ask("references").as_array().unwrap().len(), 3);
    let expected = [
        "Import %rates.rye\nprint vat/share",
        "Import %rates.rye print vat/share",
        "Import %rates.rye\nvat: context { share: 20 }",
    ];
    assert_eq!(editor.renamed("share").unwrap(), expected);
    assert_eq!(editor.open("Import %ra^tes.rye").ask("definition")[0]["uri"], editor.uri("rates.rye"));
}

#[test]
fn the_outline_nests_even_with_a_closer_missing() {
    fn shape(symbols: &Value) -> String {
        each(symbols, |symbol| format!("{}({})", string(&symbol["name"]), shape(&symbol["children"])))
            .join(" ")
    }
    let source = "shop: context {\n    rate: 1\n    price: fn { n } {\n        ( n\n}\nmain: does { }";
    assert_eq!(shape(&Editor::new().open(source).ask("documentSymbol")), "shop(price()) main()");
}

#[test]
fn the_selection_grows_by_calls_and_hints_name_their_arguments() {
    let mut editor = Editor::new();
    let source = "add: fn { a b } { a + b }\nprint add inc ^1 2 |inc\n5 .add* 6";
    let ranges = editor.open(source).ask("selectionRange");
    let grown = std::iter::successors(Some(&ranges[0]), |range| range.get("parent"));
    let grown: Vec<_> = grown.map(|range| &editor.text[bytes(&editor.text, &range["range"])]).collect();
    assert_eq!(
        grown,
        ["1", "inc 1", "add inc 1 2", "print add inc 1 2", "print add inc 1 2 |inc", &editor.text]
    );

    let hints = each(
        &editor.open("add: fn { a b } { a + b }\nadd add 1 2 3\n5 .add* 6").ask("inlayHint"),
        |hint| json!({ "range": { "start": hint["position"], "end": hint["position"] }, "newText": hint["label"] }),
    );
    let expected = "add: fn spec:{ a b } body:{ a + b }\nadd a:add a:1 b:2 b:3\n5 .add* a:6";
    assert_eq!(edited(&editor.text, &hints.into()), expected);
}

#[test]
fn formatting_keeps_line_ends_and_leaves_a_broken_file() {
    let mut editor = Editor::new();
    let source = "if ok{\r\nprint \"🌾\"  \r\n}\r\n";
    assert_eq!(
        edited(source, &editor.open(source).ask("formatting")),
        "if ok {\r\n    print \"🌾\"\r\n}\r\n"
    );
    assert_eq!(editor.open("if ok{").ask("formatting"), Value::Null);
}

#[test]
fn words_are_coloured_by_what_they_hold() {
    let mut editor = Editor::new();
    let data = editor.open("f: fn { n } { `🌾\nb` math/sqrt n + 1 } ; c").ask("semanticTokens/full");
    let numbers = each(&data["data"], |number| number.as_u64().unwrap() as usize);
    let tokens: Vec<_> = numbers
        .chunks(5)
        .map(|it| format!("{},{},{} {}", it[0], it[1], it[2], string(&editor.legend[it[3]])))
        .collect();
    assert_eq!(
        tokens.join(" "),
        "0,0,2 function 0,3,2 function 0,5,1 parameter 0,6,3 string 1,0,2 string 0,3,4 namespace 0,5,4 function \
         0,5,1 parameter 0,2,1 operator 0,2,1 number 0,4,3 comment"
    );
}

#[test]
fn every_request_is_answered_on_half_typed_files() {
    let mut editor = Editor::new();
    let mut sources = ["", "}", "{ ] )", "d{ 1", "@/@/", "a #=", ": :: ? '", "fn\\caller { \"\" } { }"]
        .map(String::from)
        .to_vec();
    sources.extend(["{ ", "( ", "inc ", "f: does { ", "context { "].map(|opener| opener.repeat(300)));
    for file in project_files("examples", ".rye") {
        let text = std::fs::read_to_string(file).unwrap();
        for third in [1, 2] {
            let (before, after) = text.split_at(text.floor_char_boundary(text.len() * third / 3));
            sources.extend([format!("{before}^"), format!("{before}^{}", after.split_once('\n').unwrap().1)]);
        }
    }
    let methods = "codeAction completion definition documentSymbol formatting hover inlayHint references \
                   selectionRange semanticTokens/full signatureHelp";
    for source in sources {
        editor.open(&source);
        for method in methods.split(' ') {
            assert_eq!(editor.try_ask(method, json!({})).err(), None, "{source}");
        }
    }
}

#[test]
fn bad_requests_are_refused_and_the_end_is_orderly() {
    let mut editor = Editor::new();
    assert!(editor.request("nothing", json!({})).unwrap_err().contains("no method"));
    assert!(editor.try_ask("hover", json!({})).unwrap_err().contains("not open"));
    std::io::Write::write_all(editor.server.input(), b"Content-Length: 2\r\n\r\n{]").unwrap();
    editor.open("1").cursor = json!("here");
    assert!(editor.try_ask("hover", json!({})).unwrap_err().contains("position"));
    assert_eq!(editor.request("shutdown", Value::Null), Ok(Value::Null));
    editor.notify("exit", Value::Null);
    assert!(editor.server.wait().success());
    Folder::new().run(&["lsp"]).fails_with(&["without asking for a shutdown"]);
}
