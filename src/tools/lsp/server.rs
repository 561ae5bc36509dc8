//! The open documents, and which answer each request gets.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use lsp_server::{ErrorCode, Notification};
use serde_json::{Value as Json, json};

use super::Refused;
use super::answers::{colours, completion, diagnostics, help, navigation, renaming, structure};
use super::file::Text;
use super::index::{Builtins, Index};
use super::workspace::{Workspace, path_of};
use crate::host::{Engine, Error};
use crate::modules::support::panics::contained;
use crate::tools::check::Survey;

#[derive(PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

struct Document {
    path: PathBuf,
    version: Json,
    index: Option<Rc<Index>>,
    /// Whether the editor has the diagnostics that go with the index.
    is_reported: bool,
}

pub struct Server {
    phase: Phase,
    /// It holds the built-in words, and has no capabilities.
    engine: Engine,
    builtins: Rc<Builtins>,
    workspace: Workspace,
    documents: BTreeMap<String, Document>,
    closed: Vec<String>,
}

impl Server {
    pub fn new() -> Result<Self, Error> {
        let engine = Engine::new();
        let builtins =
            engine.machine().enter(&engine.context().0, Builtins::new).map_err(Error::from_signal)?;
        Ok(Self {
            phase: Phase::Starting,
            engine,
            builtins: builtins.into(),
            workspace: Workspace::default(),
            documents: BTreeMap::new(),
            closed: Vec::new(),
        })
    }

    pub fn is_shut_down(&self) -> bool {
        self.phase == Phase::ShutDown
    }

    pub fn answer(&mut self, method: &str, params: &Json) -> Result<Json, Refused> {
        match (&self.phase, method) {
            (Phase::Starting, "initialize") => Ok(self.initialize(params)),
            (Phase::Starting, _) => {
                Err(Refused(ErrorCode::ServerNotInitialized, "`initialize` comes first".into()))
            }
            (Phase::ShutDown, _) | (_, "initialize") => {
                Err(Refused(ErrorCode::InvalidRequest, format!("it is too late for `{method}`")))
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Json::Null)
            }
            _ => contained(|| self.answer_on_document(method, params)).unwrap_or_else(|| {
                Err(Refused(ErrorCode::InternalError, format!("a bug has stopped `{method}`")))
            }),
        }
    }

    fn initialize(&mut self, params: &Json) -> Json {
        let folders =
            params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        self.workspace.folders =
            folders.chain([&params["rootUri"]]).filter_map(Json::as_str).map(path_of).collect();
        self.workspace.folders.sort();
        self.workspace.folders.dedup();
        self.phase = Phase::Serving;
        json!({
            "serverInfo": { "name": "secale", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": "utf-16",
                "textDocumentSync": { "openClose": true, "change": 2, "save": true },
                "codeActionProvider": { "codeActionKinds": ["quickfix"] },
                "completionProvider": { "triggerCharacters": [".", "|", "/", "#", "?", "'"] },
                "definitionProvider": true,
                "documentFormattingProvider": true,
                "documentSymbolProvider": true,
                "hoverProvider": true,
                "inlayHintProvider": true,
                "referencesProvider": true,
                "renameProvider": { "prepareProvider": true },
                "selectionRangeProvider": true,
                "semanticTokensProvider": { "legend": colours::legend(), "full": true },
                "signatureHelpProvider": { "triggerCharacters": [" "] },
            },
        })
    }

    fn answer_on_document(&mut self, method: &str, params: &Json) -> Result<Json, Refused> {
        let unknown = || Refused(ErrorCode::MethodNotFound, format!("there is no method `{method}`"));
        let request = method.strip_prefix("textDocument/").ok_or_else(unknown)?;
        let uri = params["textDocument"]["uri"].as_str().ok_or_else(|| Refused::missing("textDocument"))?;
        let index = &self.index(uri).ok_or_else(|| Refused::because(format!("{uri} is not open")))?;
        let text = &index.file().text;
        let offset = |position| text.offset(position).ok_or_else(|| Refused::missing("position"));
        let cursor = || offset(&params["position"]);
        let range = || text.span(&params["range"]).ok_or_else(|| Refused::missing("range"));
        Ok(match request {
            "codeAction" => {
                let range = range()?;
                self.survey(index)
                    .map_or(json!([]), |survey| diagnostics::fixes(index.file(), &survey, range))
            }
            "completion" => completion::complete(index, cursor()?),
            "definition" => navigation::definition(index, cursor()?),
            "documentSymbol" => structure::outline(index),
            "formatting" => structure::formatting(index.file()),
            "hover" => help::hover(index, cursor()?).into(),
            "inlayHint" => structure::argument_names(index, range()?),
            "prepareRename" => renaming::prepare(index, cursor()?)?,
            "references" => {
                let with_definitions = params["context"]["includeDeclaration"] != false;
                navigation::references(index, &mut self.workspace, cursor()?, with_definitions)
            }
            "rename" => {
                let name = params["newName"].as_str().ok_or_else(|| Refused::missing("newName"))?;
                renaming::rename(index, &mut self.workspace, cursor()?, name)?
            }
            "selectionRange" => {
                let positions =
                    params["positions"].as_array().ok_or_else(|| Refused::missing("positions"))?;
                positions
                    .iter()
                    .map(|at| Ok(structure::selection(index, offset(at)?)))
                    .collect::<Result<_, _>>()?
            }
            "semanticTokens/full" => colours::paint(index),
            "signatureHelp" => help::signature(index, cursor()?).into(),
            _ => return Err(unknown()),
        })
    }

    /// A notification cannot be answered, so one that makes no sense is passed over.
    pub fn hear(&mut self, method: &str, params: &Json) -> Option<()> {
        let document = &params["textDocument"];
        let uri = document["uri"].as_str().filter(|_| self.phase == Phase::Serving)?;
        let (path, text) = match method {
            "textDocument/didOpen" => (path_of(uri), Rc::new(Text::new(document["text"].as_str()?))),
            "textDocument/didChange" => {
                let path = self.documents.get(uri)?.path.clone();
                let mut changes = params["contentChanges"].as_array()?.iter();
                let text = changes
                    .try_fold(self.workspace.open_text(&path)?, |text, it| text.changed(it).map(Rc::new));
                (path, text?)
            }
            // The file may be one that another could not import before.
            "textDocument/didSave" => {
                self.documents.values_mut().for_each(|document| document.index = None);
                return Some(());
            }
            "textDocument/didClose" => {
                let path = self.documents.remove(uri)?.path;
                if self.documents.values().all(|other| other.path != path) {
                    self.workspace.close(&path);
                }
                self.closed.push(uri.into());
                return Some(());
            }
            _ => return None,
        };
        self.workspace.set_text(&path, uri, text);
        let version = document["version"].clone();
        self.documents.insert(uri.into(), Document { path, version, index: None, is_reported: false });
        Some(())
    }

    /// It is made again if the document or a file that it imports has changed.
    fn index(&mut self, uri: &str) -> Option<Rc<Index>> {
        let (document, workspace) = (self.documents.get_mut(uri)?, &mut self.workspace);
        let is_current = |index: &Rc<Index>| {
            index.files.iter().all(|file| workspace.file(&file.path).is_ok_and(|now| Rc::ptr_eq(file, &now)))
        };
        if !document.index.as_ref().is_some_and(is_current) {
            let file = workspace.file(&document.path).ok()?;
            document.index = Some(Index::new(file, self.builtins.clone(), workspace).into());
            document.is_reported = false;
        }
        document.index.clone()
    }

    /// Of a file that does not load there is none: warnings about a guess would mislead.
    fn survey(&mut self, index: &Index) -> Option<Survey> {
        let file = Some(index.file()).filter(|file| file.error.is_none())?;
        let load = &mut |path: &std::path::Path| {
            self.workspace
                .file(path)
                .map(|file| file.error.clone().map_or_else(|| Ok(file.code.clone()), Err))
        };
        Survey::take(&mut self.engine, &file.code, &file.path, load).ok()
    }

    /// The diagnostics that the editor does not have yet.
    pub fn reports(&mut self) -> Vec<Notification> {
        let mut reports: Vec<_> =
            self.closed.drain(..).map(|uri| json!({ "uri": uri, "diagnostics": [] })).collect();
        let uris = Vec::from_iter(self.documents.keys().filter(|_| self.phase == Phase::Serving).cloned());
        reports.extend(uris.iter().filter_map(|uri| contained(|| self.report(uri))?));
        let method = "textDocument/publishDiagnostics";
        reports.into_iter().map(|params| Notification { method: method.into(), params }).collect()
    }

    fn report(&mut self, uri: &str) -> Option<Json> {
        let index = self.index(uri)?;
        let document = self.documents.get_mut(uri).filter(|document| !document.is_reported)?;
        document.is_reported = true;
        let mut report = json!({ "uri": uri, "version": document.version });
        report["diagnostics"] = diagnostics::of(index.file(), self.survey(&index));
        Some(report)
    }
}
