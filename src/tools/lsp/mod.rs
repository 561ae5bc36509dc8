//! The language server. It reads scripts and never runs one.
//!
//! A [`file::File`] is a text with its code, mended if it does not load. The checker's survey of it gives the
//! diagnostics, and its [`index::Index`] all that the [`answers`] need. Both are made afresh after each change, which
//! is quick enough to need neither threads nor patching.

mod answers;
mod file;
mod index;
mod server;
mod workspace;

use std::io::{self, BufRead, BufReader, Read, Write};

use lsp_server::{ErrorCode, Message, Response};
use server::Server;

use crate::host::Error;

/// Answers an editor until it leaves. It is an error if it leaves without `shutdown`.
pub fn serve_editor(input: impl Read, mut output: impl Write) -> Result<(), Error> {
    let (mut server, mut input) = (Server::new()?, BufReader::with_capacity(1 << 16, input));
    converse(&mut server, &mut input, &mut output)
        .map_err(|error| Error::new(format!("cannot talk to the editor: {error}")))?;
    if server.is_shut_down() {
        Ok(())
    } else {
        Err(Error::new("the editor left without asking for a shutdown"))
    }
}

fn converse(
    server: &mut Server,
    input: &mut BufReader<impl Read>,
    output: &mut impl Write,
) -> io::Result<()> {
    loop {
        let Some(message) = next_message(input)? else { return Ok(()) };
        let mut is_typing = false;
        match message {
            Message::Notification(note) if note.method == "exit" => return Ok(()),
            Message::Notification(note) => {
                is_typing = note.method == "textDocument/didChange" && !input.buffer().is_empty();
                server.hear(&note.method, &note.params);
            }
            Message::Request(request) => {
                let response = match server.answer(&request.method, &request.params) {
                    Ok(result) => Response { id: request.id, response_result: Ok(result) },
                    Err(Refused(code, reason)) => Response::new_err(request.id, code as i32, reason),
                };
                Message::from(response).write(output)?;
            }
            Message::Response(_) => {}
        }
        // Of changes that arrive together, only the last is worth checking.
        if !is_typing {
            server.reports().into_iter().try_for_each(|report| Message::from(report).write(output))?;
        }
    }
}

/// Passes over a message that is framed well but makes no sense. After a bad frame the next cannot be found.
fn next_message(input: &mut impl BufRead) -> io::Result<Option<Message>> {
    loop {
        match Message::read(input) {
            Err(error) if error.to_string().starts_with("malformed LSP payload") => {
                let _ = writeln!(io::stderr(), "warning: {:.200}", error.to_string());
            }
            result => return result,
        }
    }
}

/// Why a request has no answer.
struct Refused(ErrorCode, String);

impl Refused {
    fn because(reason: impl Into<String>) -> Self {
        Self(ErrorCode::RequestFailed, reason.into())
    }

    fn missing(parameter: &str) -> Self {
        Self(ErrorCode::InvalidParams, format!("the request has no valid `{parameter}`"))
    }
}
