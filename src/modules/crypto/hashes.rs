//! Hex, hashes and comparison.

use hmac::digest::FixedOutput;
use hmac::{Hmac, KeyInit};
use sha2::{Sha256, Sha512};
use subtle::{Choice, ConstantTimeEq};

use super::{Data, LaterData, from_hex, to_hex};
use crate::budget;
use crate::eval::{Outcome, failure, words};
use crate::value::{Bytes, Text};
use crate::words::unstoppable::{allow, nanoseconds};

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
    fn hmac_sha256(data: Data, mut key: LaterData) -> Outcome<Text> {
        let key = key.read()?;
        allow(nanoseconds([(key.0.len(), 5)]), "hashing so long a key")?;
        digest(Hmac::<Sha256>::new_from_slice(key.0).map_err(|_| failure!("the key cannot be used"))?, &data)
    }

    /// Tells whether two data have the same bytes, in a time that depends on their lengths alone.
    #[word("is-equal")]
    #[example(r#"crypto/is-equal secret "pin" "pin""#, "true")]
    fn is_equal(a: Data, mut b: LaterData) -> Outcome<bool> {
        let (b, mut is_equal) = (b.read()?, Choice::from(1));
        if a.0.len() != b.0.len() {
            return Ok(false);
        }
        for (a, b) in a.0.chunks(PIECE).zip(b.0.chunks(PIECE)) {
            budget::work(a.len() / 64)?;
            is_equal &= a.ct_eq(b);
        }
        Ok(is_equal.into())
    }
);
