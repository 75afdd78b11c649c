//! Queries for group invitations and rosters.

pub mod invitations;
pub mod rosters;
