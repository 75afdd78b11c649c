//! HTTP handlers for customer cases.

pub mod cases;
