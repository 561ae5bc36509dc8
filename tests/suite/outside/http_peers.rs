//! The HTTP client against awkward servers, a proxy and HTTPS, all on 127.0.0.1.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::support::{Folder, Run};

trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

/// A server that answers the head of each request, and never reads a body. An empty answer hangs up.
struct Peer {
    address: String,
    heads: Arc<Mutex<Vec<String>>>,
}

impl Peer {
    fn start(tls: Option<Arc<ServerConfig>>, answers: Vec<Vec<u8>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let peer = Self { address: listener.local_addr().unwrap().to_string(), heads: Arc::default() };
        let (heads, mut answers) = (peer.heads.clone(), answers.into_iter());
        std::thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let mut stream: BufReader<Box<dyn Stream>> = BufReader::new(match &tls {
                    Some(config) => {
                        Box::new(StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), socket))
                    }
                    None => Box::new(socket),
                });
                loop {
                    let mut head = String::new();
                    while stream.read_line(&mut head).is_ok_and(|len| len > 2) {}
                    let Some(answer) = (!head.is_empty()).then(|| answers.next()).flatten() else { break };
                    heads.lock().unwrap().push(head);
                    let _ = stream.get_mut().write_all(&answer).and_then(|()| stream.get_mut().flush());
                    if answer.is_empty() || String::from_utf8_lossy(&answer).contains("connection: close") {
                        break;
                    }
                }
            }
        });
        peer
    }

    fn head(&self, index: usize) -> String {
        self.heads.lock().unwrap()[index].clone()
    }
}

fn answer(status: u16, header: &str, body: &[u8]) -> Vec<u8> {
    [
        format!(
            "HTTP/1.1 {status} X\r\nconnection: close\r\n{header}\r\ncontent-length: {}\r\n\r\n",
            body.len()
        )
        .as_bytes(),
        body,
    ]
    .concat()
}

fn ok() -> Vec<u8> {
    answer(200, "server: peer", b"ok")
}

fn run(code: &str) -> Run {
    Folder::new().run(&["-e", code])
}

/// A server's configuration, and a folder with its certificate in `roots/own.pem`.
fn private_authority() -> (Option<Arc<ServerConfig>>, Folder) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
    #[expect(deprecated, reason = "ring is the only provider in this build")]
    let builder = ServerConfig::builder().with_no_client_auth();
    let config = builder.with_single_cert(vec![made.cert.der().clone()], key.into()).unwrap();
    (Some(config.into()), Folder::new().with("roots/own.pem", made.cert.pem()))
}

const TRUST: [(&str, &str); 1] = [("SSL_CERT_FILE", "roots/own.pem")];

#[test]
fn a_private_certificate_counts_only_where_it_is_named() {
    let (tls, folder) = private_authority();
    let peer = Peer::start(tls, vec![ok(); 2]);
    let arguments = ["-e", &format!("prn Get https://{}", peer.address)];
    folder.run(&arguments).fails_with(&["certificate"]);
    assert_eq!(folder.run_with(&arguments, "", &TRUST).output(), "ok");
    assert_eq!(folder.run_with(&arguments, "", &[("SSL_CERT_DIR", "roots")]).output(), "ok");
}

#[test]
fn headers_follow_an_upgrade_but_leave_no_origin() {
    let (tls, folder) = private_authority();
    let last = Peer::start(None, vec![ok()]);
    let secure = Peer::start(tls, vec![answer(302, &format!("location: http://{}", last.address), b"")]);
    let first = Peer::start(None, vec![answer(301, &format!("location: https://{}", secure.address), b"")]);
    let code = format!(
        r#"Request http://{} 'GET "" |Header! 'X-Api-Key "k" |Header! 'Proxy-Authorization "p" |Header! 'Accept "a/b" |Call"#,
        first.address
    );
    folder.run_with(&["-e", &code], "", &TRUST).output();
    let kept =
        |peer: &Peer| ["x-api-key", "proxy-authorization", "a/b"].map(|part| peer.head(0).contains(part));
    assert_eq!([kept(&secure), kept(&last)], [[true; 3], [false, false, true]]);
}

#[test]
fn a_body_is_not_sent_again_over_a_downgrade() {
    let (tls, folder) = private_authority();
    let plain = Peer::start(None, vec![ok()]);
    let secure = Peer::start(tls, vec![answer(307, &format!("location: http://{}", plain.address), b"")]);
    let code = format!(r#"Post https://{} "secret" 'text"#, secure.address);
    folder.run_with(&["-e", &code], "", &TRUST).fails_with(&["unencrypted"]);
    assert!(plain.heads.lock().unwrap().is_empty());
}

#[test]
fn each_scheme_has_its_proxy_and_only_https_is_tunnelled() {
    let [plain, tunnel] = [ok(), answer(403, "server: peer", b"")].map(|it| Peer::start(None, vec![it]));
    let with_user = format!("http://a%40b:c@{}", plain.address);
    let variables =
        [("http_proxy", &*with_user), ("https_proxy", &*tunnel.address), ("no_proxy", "other.test")];
    let code = "prn Get http://shop.test:81/a?b , Get https://shop.test";
    assert_eq!(Folder::new().run_with(&["-e", code], "", &variables).stdout, "ok");
    assert!(plain.head(0).starts_with("GET http://shop.test:81/a?b HTTP/1.1\r\n"));
    assert!(plain.head(0).contains("proxy-authorization: Basic YUBiOmM="));
    assert!(tunnel.head(0).starts_with("CONNECT shop.test:443 "));
}

#[test]
fn credentials_are_decoded_and_a_bad_port_is_refused() {
    let peer = Peer::start(None, vec![ok()]);
    run(&format!("Get http://a%40b:c@{}/a//b", peer.address)).output();
    assert!(peer.head(0).starts_with("GET /a//b ") && peer.head(0).contains("authorization: Basic YUBiOmM="));
    run(r#"Request http://127.0.0.1:80800 'GET """#).fails_with(&["80800 is no port"]);
}

#[test]
fn only_an_idempotent_request_is_tried_again() {
    let kept_alive = b"HTTP/1.1 200 X\r\ncontent-length: 1\r\n\r\na".to_vec();
    let peer = Peer::start(None, vec![kept_alive, Vec::new(), ok(), Vec::new(), ok()]);
    let code = format!(r#"site: http://{} , prn Get site , prn Get site , Post site "" 'text"#, peer.address);
    let ended = run(&code);
    assert_eq!((&*ended.stdout, ended.status), ("aok", Some(1)));
}

#[test]
fn bodies_are_unpacked_and_decoded() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(b"packed").unwrap();
    let (gzip, latin) = ("content-encoding: gzip", "content-type: text/plain; charset=\"ISO-8859-1\"");
    let answers =
        [(gzip, &*packer.finish().unwrap()), (gzip, b""), (latin, b"Zo\xeb"), (latin, "Zoë".as_bytes())]
            .map(|(header, body)| answer(200, header, body));
    let peer = Peer::start(None, answers.into());
    let code = format!("replicate 4 {{ Get http://{} }} |mold |prn", peer.address);
    assert_eq!(run(&code).output(), r#"{ "packed" "" "Zoë" "Zoë" }"#);
}

#[test]
fn an_early_refusal_gives_its_status() {
    let peer = Peer::start(None, vec![answer(413, "server: peer", b"too large")]);
    let code = format!(r#"Post http://{} ( repeat "x" 30000000 ) 'text |status? |prn"#, peer.address);
    assert_eq!(run(&code).output(), "413");
}

#[test]
fn head_patch_and_any_letter_in_a_header_are_sent() {
    let peer = Peer::start(None, vec![ok(); 2]);
    let code = format!(
        r#"for {{ HEAD PATCH }} {{ ::verb Request http://{} verb "" |Header! 'X-Name "ž" |Call |Read-body |print }}"#,
        peer.address
    );
    assert_eq!(run(&code).output(), "\nok\n");
    assert!(
        peer.head(0).starts_with("HEAD ")
            && peer.head(1).starts_with("PATCH ")
            && peer.head(1).contains("x-name: ž")
    );
}
