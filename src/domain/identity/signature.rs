//! Message signatures, which let a reader verify the author without trusting the server.

use k256::ecdsa::{Signature, VerifyingKey, signature::Verifier};

use crate::error::{Code, Error, Result};

fn bytes_of(digits: &str) -> Option<Vec<u8>> {
    let digits = digits.trim();
    hex::decode(digits.strip_prefix("0x").unwrap_or(digits)).ok()
}

fn key_of(digits: &str) -> Option<VerifyingKey> {
    VerifyingKey::from_sec1_bytes(&bytes_of(digits)?).ok()
}

pub fn check_public_key(digits: &str) -> Result<String> {
    key_of(digits).map(|_| digits.trim().to_ascii_lowercase()).ok_or_else(|| {
        Error::invalid("public_key", "must be a secp256k1 point in hex: SEC1, of 33 or 65 bytes")
    })
}

pub fn verify(public_key: Option<&str>, text: Option<&str>, signature: &str) -> Result<()> {
    let refuse = |why: &str| Code::InvalidSignature.because(format!("`signature` {why}"));
    let key = public_key
        .and_then(key_of)
        .ok_or_else(|| refuse("needs a `public_key` on the sender's profile"))?;
    let text = text.ok_or_else(|| refuse("covers the text, and this message has none"))?;
    let bytes = bytes_of(signature).ok_or_else(|| refuse("must be in hex"))?;
    let parsed = Signature::from_der(&bytes).or_else(|_| Signature::from_slice(&bytes));
    let parsed = parsed.map_err(|_| refuse("must be in DER, or 64 bytes"))?;
    // k256 accepts only low-S signatures, and OpenSSL produces both forms.
    key.verify(text.as_bytes(), &parsed.normalize_s())
        .map_err(|_| refuse("does not match the text and the sender's `public_key`"))
}
