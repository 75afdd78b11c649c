//! Types for cases: workflow status, assignment and message visibility.

pub mod case;
