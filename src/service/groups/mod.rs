pub mod groups;
pub mod invitations;
pub mod members;
pub mod rosters;
pub mod view;
