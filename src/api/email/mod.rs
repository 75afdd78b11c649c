//! HTTP handlers for the e-mail bridge.

pub mod email;
