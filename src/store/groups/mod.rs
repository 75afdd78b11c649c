pub mod invitations;
pub mod rosters;
