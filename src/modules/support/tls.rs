//! What the TLS of every client has in common: the provider and the trusted roots.

use std::sync::{Arc, LazyLock};

use rustls::{ClientConfig, ConfigBuilder, RootCertStore, WantsVerifier};

/// Mozilla's roots and the system's. `SSL_CERT_FILE` and `SSL_CERT_DIR` take the place of the system's.
/// They are read once, at the first use.
pub fn roots() -> Arc<RootCertStore> {
    static ROOTS: LazyLock<Arc<RootCertStore>> = LazyLock::new(|| {
        let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        roots.into()
    });
    ROOTS.clone()
}

pub fn builder() -> Result<ConfigBuilder<ClientConfig, WantsVerifier>, rustls::Error> {
    #[expect(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds a minute sooner than aws-lc"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()
}

/// The configuration that trusts those roots, and no others.
#[cfg(feature = "http")]
pub fn client_config() -> Result<Arc<ClientConfig>, rustls::Error> {
    static CONFIG: LazyLock<Result<Arc<ClientConfig>, rustls::Error>> =
        LazyLock::new(|| Ok(builder()?.with_root_certificates(roots()).with_no_client_auth().into()));
    CONFIG.clone()
}
