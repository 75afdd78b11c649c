//! Parsing of incoming e-mail: structure limits, text extraction, and masking of leaked keys.

pub mod body;
pub mod encoded_words;
pub mod html;
pub mod inbound;
pub mod leaked_keys;
pub mod structure;
