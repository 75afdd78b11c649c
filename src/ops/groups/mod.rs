//! Transactional rules for groups: creation, deletion, members, invitations and rosters.

pub mod lifecycle;
pub mod member_changes;
pub mod membership;
pub mod roster_changes;
