pub mod access;
pub mod editing;
pub mod joining;
pub mod read_state;
pub mod typing;
