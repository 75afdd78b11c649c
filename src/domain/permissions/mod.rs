//! Who may do what. Every permission is decided here, from plain values.
//!
//! Most rules are methods on the acting identity, such as `me.check_may_block(&other)`. A `check_`
//! method returns the error that the client gets. `ops/` and `service/` load the values and call
//! these methods.

pub mod blocks;
pub mod cases;
pub mod customer_view;
pub mod customers;
pub mod groups;
pub mod identities;
pub mod keys;
pub mod messages;
pub mod ownership;
pub mod routes;
pub mod runs;
pub mod status;
pub mod webhooks;

use std::fmt::Display;

use crate::error::{Error, Result};

/// Returns a `FORBIDDEN` error with `reason` as its message, unless `is_allowed`.
fn require(is_allowed: bool, reason: impl Display) -> Result<()> {
    if is_allowed { Ok(()) } else { Err(Error::forbidden(reason.to_string())) }
}
