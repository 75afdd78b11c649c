//! Service calls for contacts, blocks, mutes and the directory.

pub mod blocks;
pub mod contacts;
pub mod directory;
pub mod mutes;
