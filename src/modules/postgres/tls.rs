//! TLS with as much checking of the server as `sslmode` asks for.

use std::io;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use super::wire::Socket;
use crate::eval::{Machine, Outcome, failure};
use crate::modules::streams::Source;
use crate::modules::support::paths::cannot;
use crate::modules::support::tls;
use crate::value::Uri;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Check {
    Nothing,
    Issuer,
    IssuerAndName,
}

pub struct Tls {
    config: Arc<ClientConfig>,
    host: String,
}

/// All the items of a type in a PEM file, of which there is at least one.
fn read_pem<T: PemObject>(m: &mut Machine, path: &str, noun: &str) -> Outcome<Vec<T>> {
    let file = Source::open(m, &Uri::file(path).into())?.read_all(m)?;
    let items =
        T::pem_slice_iter(&file).collect::<Result<Vec<_>, _>>().ok().filter(|items| !items.is_empty());
    items.ok_or_else(|| failure!("`{path:.300}` holds no {noun} in PEM form"))
}

impl Tls {
    /// `roots` and the client's certificate and key are paths.
    pub fn new(
        m: &mut Machine,
        host: &str,
        check: Check,
        roots: Option<String>,
        identity: (Option<String>, Option<String>),
    ) -> Outcome<Self> {
        let mut named: Vec<CertificateDer> = Vec::new();
        let mut trusted = RootCertStore::empty();
        match roots {
            _ if check == Check::Nothing => {}
            Some(path) => {
                named = read_pem(m, &path, "certificate")?;
                named
                    .iter()
                    .try_for_each(|root| trusted.add(root.clone()))
                    .map_err(cannot("trust", &path))?;
            }
            None => trusted = RootCertStore::clone(&tls::roots()),
        }
        let builder = tls::builder().map_err(|error| failure!("cannot set TLS up: {error}"))?;
        let algorithms = builder.crypto_provider().signature_verification_algorithms;
        let verifier = Arc::new(Verifier { check, trusted, named, algorithms });
        let builder = builder.dangerous().with_custom_certificate_verifier(verifier);
        let config = match identity {
            (None, None) => builder.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                let chain = read_pem(m, &certificate, "certificate")?;
                let secret = read_pem::<PrivateKeyDer>(m, &key, "private key")?.swap_remove(0);
                builder.with_client_auth_cert(chain, secret).map_err(cannot("use", &certificate))?
            }
            _ => return Err(failure!("`sslcert` and `sslkey` must be given together")),
        };
        Ok(Self { config: config.into(), host: host.into() })
    }

    /// Shakes hands with a server that has agreed to TLS.
    pub async fn encrypt(&self, socket: Socket) -> io::Result<Socket> {
        let name = ServerName::try_from(self.host.clone()).map_err(io::Error::other)?;
        let connector = tokio_rustls::TlsConnector::from(self.config.clone());
        Ok(Box::new(connector.connect(name, socket).await?))
    }
}

#[derive(Debug)]
struct Verifier {
    check: Check,
    trusted: RootCertStore,
    /// Those of `sslrootcert`.
    named: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.check == Check::Nothing {
            return Ok(ServerCertVerified::assertion());
        }
        let parsed = ParsedCertificate::try_from(own)?;
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &self.trusted,
            intermediates,
            now,
            self.algorithms.all,
        ) {
            // PostgreSQL's manual makes a certificate that is its own root, which the library refuses for a server.
            Err(Error::InvalidCertificate(CertificateError::Other(_))) if self.named.contains(own) => {}
            result => result?,
        }
        if self.check == Check::IssuerAndName {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.if_checked(|| crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.if_checked(|| crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms))
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl Verifier {
    /// A signature by a certificate that anybody could have made proves nothing, and an old form cannot even be read.
    fn if_checked(
        &self,
        verify: impl FnOnce() -> Result<HandshakeSignatureValid, Error>,
    ) -> Result<HandshakeSignatureValid, Error> {
        if self.check == Check::Nothing { Ok(HandshakeSignatureValid::assertion()) } else { verify() }
    }
}
