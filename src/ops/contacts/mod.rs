//! Transactional rules for contacts, mutes and blocks.

pub mod address_book;
pub mod blocking;
