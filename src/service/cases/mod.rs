//! Service calls for opening, listing and changing cases.

pub mod case_view;
pub mod cases;
