//! Transactional rules for conversations: access, editing, joining, read marks and typing.

pub mod access;
pub mod editing;
pub mod joining;
pub mod read_state;
pub mod typing;
