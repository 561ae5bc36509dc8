//! Builds the interpreter into `page/engine/`, and serves `page/` to this computer.

use std::path::{Component, Path};
use std::process::Command;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tiny_http::{Header, Request, Response, Server};
use wasm_bindgen_cli_support::Bindgen;

const USAGE: &str = "options: --port N (8000; 0 for any), --build (do not serve)";
const TARGET: &str = "wasm32-unknown-unknown";

fn main() -> Result<()> {
    let (mut port, mut serves) = (8000, true);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--port" => port = arguments.next().and_then(|port| port.parse().ok()).context(USAGE)?,
            "--build" => serves = false,
            _ => bail!(USAGE),
        }
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    build(folder)?;
    if serves { serve(&folder.join("page"), port) } else { Ok(()) }
}

fn build(folder: &Path) -> Result<()> {
    let status = Command::new(env!("CARGO"))
        .args(["build", "--locked", "--package", "secale-engine", "--target-dir", "target"])
        .args(["--target", TARGET, "--release"])
        .current_dir(folder)
        .status()
        .context("cannot run cargo")?;
    ensure!(
        status.success(),
        "the module was not built; if the target is missing: rustup target add {TARGET}"
    );
    Bindgen::new()
        .input_path(folder.join(format!("target/{TARGET}/release/secale_engine.wasm")))
        .web(true)?
        .typescript(true)
        .remove_name_section(true)
        .omit_default_module_path(false)
        .generate(folder.join("page/engine"))
}

fn serve(page: &Path, port: u16) -> Result<()> {
    let server = Server::http(("127.0.0.1", port))
        .map_err(|error| anyhow!("cannot listen on port {port}: {error}; choose another with --port"))?;
    println!("The playground is at http://{}/", server.server_addr());
    for request in server.incoming_requests() {
        let response =
            file(page, &request).unwrap_or_else(|| Response::from_string("not found").with_status_code(404));
        // A browser that has gone away needs no answer.
        let _ = request.respond(response);
    }
    Ok(())
}

fn file(page: &Path, request: &Request) -> Option<Response<std::io::Cursor<Vec<u8>>>> {
    let name = request.url().split('?').next()?.strip_prefix('/')?;
    let path = Path::new(if name.is_empty() { "index.html" } else { name });
    if !path.components().all(|part| matches!(part, Component::Normal(_))) {
        return None;
    }
    let kind = match path.extension()?.to_str()? {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css",
        "js" => "text/javascript",
        "wasm" => "application/wasm",
        _ => "text/plain; charset=utf-8",
    };
    let contents = std::fs::read(page.join(path)).ok()?;
    Some(Response::from_data(contents).with_header(Header::from_bytes("Content-Type", kind).ok()?))
}
