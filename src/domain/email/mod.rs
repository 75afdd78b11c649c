//! E-mail as it comes in, reduced to what a case needs.

pub mod body;
pub mod encoded_words;
pub mod html;
pub mod inbound;
pub mod leaked_keys;
pub mod structure;
