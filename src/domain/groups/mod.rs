//! Types and validation for groups and invitations.

pub mod group;
pub mod invitation;
