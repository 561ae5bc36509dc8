//! Passwords and random tokens.

use bcrypt::{HashParts, Version};

use super::{Data, LaterData, fill_randomly, to_hex};
use crate::budget;
use crate::eval::{Machine, Outcome, failure, waiting, words};
use crate::value::Text;

const COST: u32 = 10;
/// Each step doubles the time, and this takes seconds.
const HIGHEST_COST: u32 = 16;
/// bcrypt looks at no more bytes of a password.
const LONGEST_PASSWORD: usize = 72;
/// One of bcrypt's rounds takes about as long as so many operations.
const ROUND_OPERATIONS: u64 = 64;
/// How many random bytes are made between two looks at the limits.
const PIECE: usize = 64 << 10;

/// bcrypt is slow on purpose. On a thread of its own it holds up neither a server's other requests nor a limit.
fn aside<T: Send + 'static>(
    m: &mut Machine,
    cost: u32,
    job: impl FnOnce() -> T + Send + 'static,
) -> Outcome<T> {
    budget::spend(ROUND_OPERATIONS << cost)?;
    let (sender, results) = waiting::channel(1);
    waiting::in_background(move || drop(sender.send(job())))?;
    m.receive(&results)?.ok_or_else(|| failure!("the password could not be hashed"))
}

words!(
    const FAMILY: Family = Family::new("Passwords and tokens", Module::Bcrypt);

    /// Hashes a password of at most 72 bytes with a new salt. Other tasks run meanwhile.
    #[word("bcrypt-hash")]
    #[example(r#"bcrypt-hash "quern" |head 7"#, r#""$2a$10$""#)]
    fn hash(m: &mut Machine, password: Data) -> Outcome<String> {
        if password.0.len() > LONGEST_PASSWORD {
            return Err(failure!("a password for bcrypt has at most {LONGEST_PASSWORD} bytes"));
        }
        let (password, mut salt) = (password.0.to_vec(), [0; 16]);
        fill_randomly(&mut salt)?;
        let hash = aside(m, COST, move || bcrypt::hash_with_salt(password, COST, salt))?;
        Ok(hash
            .map_err(|error| failure!("cannot hash the password: {error}"))?
            .format_for_version(Version::TwoA))
    }

    /// Gives the integer 1 if a password fits a hash, and else 0. Compare it with 1, since 0 is truthy too.
    #[word("bcrypt-check")]
    #[example(r#"( bcrypt-check bcrypt-hash "quern" "quern" ) = 1"#, "true")]
    fn check(m: &mut Machine, hash: Data, mut password: LaterData) -> Outcome<i64> {
        let password = password.read()?;
        let hash = str::from_utf8(hash.0).unwrap_or_default();
        let is_known = ["$2a$", "$2b$", "$2y$"].iter().any(|version| hash.starts_with(version));
        let Some(parts) = hash.parse::<HashParts>().ok().filter(|_| is_known) else { return Ok(0) };
        let cost = parts.get_cost();
        if cost > HIGHEST_COST {
            return Err(failure!(
                "the hash has a cost of {cost}, and one above {HIGHEST_COST} takes too long to check"
            ));
        }
        let (hash, password) =
            (hash.to_owned(), password.0[..password.0.len().min(LONGEST_PASSWORD)].to_vec());
        aside(m, cost, move || bcrypt::verify(password, &hash).unwrap_or(false).into())
    }

    /// Gives so many random bytes of the operating system, in hex.
    #[word("generate-token")]
    #[example("length? generate-token 16", "32")]
    fn generate_token(bytes: usize) -> Outcome<Text> {
        budget::reserve_text(bytes.saturating_mul(2))?;
        let mut token = vec![0; bytes];
        for piece in token.chunks_mut(PIECE) {
            budget::work(piece.len() / 16)?;
            fill_randomly(piece)?;
        }
        to_hex(token)
    }
);
