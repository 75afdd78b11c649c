pub mod blocks;
pub mod contacts;
pub mod mutes;
