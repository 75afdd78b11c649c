pub mod group;
pub mod invitation;
