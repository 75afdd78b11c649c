pub mod blocks;
pub mod contacts;
pub mod directory;
pub mod mutes;
