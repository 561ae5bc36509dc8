//! Ed25519 keys and signatures.

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};

use super::{Data, fill_randomly, from_hex, to_hex};
use crate::budget;
use crate::eval::{Machine, Outcome, failure, words, wrong_type};
use crate::value::{Bytes, Native, Payload, Text, Value};
use crate::words::unstoppable::{nanoseconds, require_time};

const PUBLIC: &str = "Ed25519-pub-key";
const PRIVATE: &str = "Ed25519-priv-key";
/// One operation on the curve takes about as long as so many steps of a loop.
const CURVE_STEPS: usize = 4096;

enum Key {
    /// Any 32 bytes. If they are no point of the curve, they verify nothing.
    Public([u8; 32]),
    Private(Box<SigningKey>),
}

impl Payload for Key {
    fn kind(&self) -> &str {
        match self {
            Self::Public(_) => PUBLIC,
            Self::Private(_) => PRIVATE,
        }
    }

    fn is_stateful(&self) -> bool {
        false
    }
}

impl Key {
    fn of(value: &Value) -> Option<&Self> {
        if let Value::Native(native) = value { native.get() } else { None }
    }

    fn from_seed(seed: &[u8; 32]) -> Outcome<Box<SigningKey>> {
        budget::work(CURVE_STEPS)?;
        Ok(SigningKey::from_bytes(seed).into())
    }
}

fn key_bytes(source: &Value) -> Outcome<Vec<u8>> {
    match source {
        Value::String(text) | Value::Secret(text) => from_hex(text),
        Value::Bytes(bytes) => Ok(budget::reserve(bytes.len()).map(|()| bytes.to_vec())?),
        other => Err(wrong_type("source", "string, bytes or secret", other)),
    }
}

words!(
    const FAMILY: Family = Family::new("Ed25519 keys", Module::Crypto).in_own_context();

    /// Gives a block of two new keys: the public one, then the private one.
    #[word("ed25519-generate-keys")]
    #[example("kind? first crypto/ed25519-generate-keys", "Ed25519-pub-key")]
    fn generate_keys(m: &mut Machine) -> Outcome<Vec<Value>> {
        let mut seed = [0; 32];
        fill_randomly(&mut seed)?;
        let private = Key::from_seed(&seed)?;
        let pair = [Key::Public(private.verifying_key().to_bytes()), Key::Private(private)];
        Ok(pair.map(|key| Native::new(key, m.owner()).into()).into())
    }

    /// Reads a private key from hex or bytes: its seed of 32 bytes, and perhaps then its public key.
    #[word("ed25519-private-key")]
    #[example("kind? crypto/ed25519-private-key generate-token 32", "Ed25519-priv-key")]
    fn private_key(m: &mut Machine, source: &Value) -> Outcome<Native> {
        let bytes = key_bytes(source)?;
        let Some((seed, public)) = bytes.split_first_chunk().filter(|_| matches!(bytes.len(), 32 | 64))
        else {
            return Err(failure!(
                "a private key has 64 bytes, or 32 as a seed, but this one has {}",
                bytes.len()
            ));
        };
        let key = Key::from_seed(seed)?;
        if !public.is_empty() && public != key.verifying_key().as_bytes() {
            return Err(failure!(
                "the second half of the private key is not the public key of its first half"
            ));
        }
        Ok(Native::new(Key::Private(key), m.owner()))
    }

    /// Reads a public key of 32 bytes from hex or bytes.
    #[word("ed25519-public-key")]
    #[example(
        "kind? crypto/ed25519-public-key To-string first crypto/ed25519-generate-keys",
        "Ed25519-pub-key"
    )]
    fn public_key(m: &mut Machine, source: &Value) -> Outcome<Native> {
        let key = key_bytes(source)?.try_into();
        let key = key.map_err(|bytes: Vec<_>| {
            failure!("a public key has 32 bytes, but this one has {}", bytes.len())
        })?;
        Ok(Native::new(Key::Public(key), m.owner()))
    }
);

pub mod methods {
    use super::*;

    words!(
        const FAMILY: Family = Family::new("Ed25519 signatures", Module::Crypto);

        /// Writes a key in hex.
        #[word("To-string", method_of(&[PUBLIC, PRIVATE]))]
        #[example("length? To-string first crypto/ed25519-generate-keys", "64")]
        fn key_to_hex(key: &Value) -> Outcome<Text> {
            match Key::of(key).ok_or_else(|| wrong_type("key", "Ed25519 key", key))? {
                Key::Public(key) => to_hex(key),
                Key::Private(key) => to_hex(key.to_keypair_bytes()),
            }
        }

        /// Signs a string, bytes or a secret, and gives the 64 bytes of the signature.
        #[word("Sign", method_of(&[PRIVATE]))]
        #[example(r#"length? Sign second crypto/ed25519-generate-keys "text""#, "64")]
        fn sign(key: &Value, data: Data) -> Outcome<Bytes> {
            let Some(Key::Private(key)) = Key::of(key) else { return Err(wrong_type("key", PRIVATE, key)) };
            budget::work(CURVE_STEPS + data.0.len() / 32)?;
            require_time(
                nanoseconds([(data.0.len(), 6)]),
                format_args!("signing {} MB", data.0.len() >> 20),
            )?;
            Ok(key.sign(data.0).to_bytes().to_vec().into())
        }

        /// Tells whether a signature, as bytes or hex, was made of the data by the key's owner.
        #[word("Verify", method_of(&[PUBLIC]))]
        #[example(r#"k: crypto/ed25519-generate-keys , Verify first k "text" Sign second k "text""#, "true")]
        fn verify(key: &Value, data: Data, signature: &Value) -> Outcome<bool> {
            let Some(Key::Public(key)) = Key::of(key) else { return Err(wrong_type("key", PUBLIC, key)) };
            let mut decoded = [0; Signature::BYTE_SIZE];
            let signature = match signature {
                Value::Bytes(bytes) => Signature::from_slice(bytes).ok(),
                Value::String(text) | Value::Secret(text) => {
                    hex::decode_to_slice(text.read()?.as_bytes(), &mut decoded)
                        .ok()
                        .map(|()| Signature::from_bytes(&decoded))
                }
                other => return Err(wrong_type("signature", "bytes or string", other)),
            };
            budget::work(CURVE_STEPS + data.0.len() / 64)?;
            require_time(
                nanoseconds([(data.0.len(), 3)]),
                format_args!("verifying {} MB", data.0.len() >> 20),
            )?;
            let pair = VerifyingKey::from_bytes(key).ok().zip(signature);
            Ok(pair.is_some_and(|(key, signature)| key.verify_strict(data.0, &signature).is_ok()))
        }
    );
}
