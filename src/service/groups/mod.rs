//! Service calls for groups, their members, invitations and rosters.

pub mod groups;
pub mod invitations;
pub mod members;
pub mod rosters;
pub mod view;
