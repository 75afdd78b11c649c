//! Keys, tokens and their hashes.

use std::str::FromStr;

use arrayvec::{ArrayString, CapacityError};
use sha2::{Digest as _, Sha256};

/// Generates a 256-bit secret. `prefix` identifies the kind of secret.
pub fn generate(prefix: &str) -> String {
    format!("{prefix}{}", hex::encode(rand::random::<[u8; 32]>()))
}

pub const API_KEY_PREFIX: &str = "prk_";

pub fn generate_api_key() -> String {
    generate(API_KEY_PREFIX)
}

/// SHA-256 over length-prefixed parts, so that the boundaries between parts are unambiguous.
pub fn hash(parts: &[&[u8]]) -> [u8; 32] {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_be_bytes());
        hasher.update(part);
    }
    hasher.finalize().into()
}

/// The stored hash of a secret. Secrets are long and random, so a fast hash is enough.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub struct Digest(ArrayString<64>);

impl Digest {
    pub fn of(secret: &str) -> Self {
        Self::of_parts(&[secret.as_bytes()])
    }

    pub fn of_parts(parts: &[&[u8]]) -> Self {
        hex::encode(hash(parts)).parse().expect("32 bytes make 64 hex digits")
    }
}

impl AsRef<str> for Digest {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl FromStr for Digest {
    type Err = CapacityError;

    fn from_str(text: &str) -> Result<Self, CapacityError> {
        text.parse().map(Self)
    }
}
