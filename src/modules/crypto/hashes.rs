//! Hex, hashes and comparison.

use hmac::digest::FixedOutput;
use hmac::{Hmac, KeyInit};
use sha2::{Sha256, Sha512};
use subtle::ConstantTimeEq;

use super::{Data, from_hex, to_hex};
use crate::budget;
use crate::eval::{Outcome, failure, words};
use crate::value::{Bytes, Text};

/// How much is hashed between two looks at the limits.
const PIECE: usize = 64 << 10;

fn digest(mut hasher: impl FixedOutput, data: &Data) -> Outcome<Text> {
    for piece in data.0.chunks(PIECE) {
        budget::work(piece.len() / 64)?;
        hasher.update(piece);
    }
    to_hex(hasher.finalize_fixed())
}

words!(
    const FAMILY: Family = Family::new("Hex and hashes", Module::Crypto).in_own_context();

    /// Gives the bytes that a string of hex digits stands for.
    #[word("decode\\hex")]
    #[example(r#"length? crypto/decode\hex "00Ff""#, "2")]
    fn decode_hex(text: &str) -> Outcome<Bytes> {
        from_hex(text).map(Bytes::from)
    }

    /// Writes bytes as hex digits.
    #[word("encode-to\\hex")]
    #[example(r#"crypto/encode-to\hex crypto/decode\hex "00Ff""#, r#""00ff""#)]
    fn encode_hex(bytes: Bytes) -> Outcome<Text> {
        to_hex(&*bytes)
    }

    /// Gives the SHA-512 of a string, bytes or a secret, in hex.
    #[word("sha512")]
    #[example(r#"crypto/sha512 "abc" |head 16"#, r#""ddaf35a193617aba""#)]
    fn sha512(data: Data) -> Outcome<Text> {
        digest(Sha512::default(), &data)
    }

    /// Gives the SHA-256 of a string, bytes or a secret, in hex.
    #[word("sha256")]
    #[example(r#"crypto/sha256 "abc" |head 16"#, r#""ba7816bf8f01cfea""#)]
    fn sha256(data: Data) -> Outcome<Text> {
        digest(Sha256::default(), &data)
    }

    /// Gives the HMAC-SHA-256 of a message under a key, in hex.
    #[word("hmac\\sha256")]
    #[example(
        r#"crypto/hmac\sha256 "what do ya want for nothing?" "Jefe" |head 16"#,
        r#""5bdcc146bf60754e""#
    )]
    fn hmac_sha256(data: Data, key: Data) -> Outcome<Text> {
        digest(Hmac::<Sha256>::new_from_slice(key.0).map_err(|_| failure!("the key cannot be used"))?, &data)
    }

    /// Tells whether two data have the same bytes, in a time that depends on their lengths alone.
    #[word("is-equal")]
    #[example(r#"crypto/is-equal secret "pin" "pin""#, "true")]
    fn is_equal(a: Data, b: Data) -> bool {
        a.0.ct_eq(b.0).into()
    }
);
