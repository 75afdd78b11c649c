//! HTTP plumbing shared by all handlers: authentication, extractors, middleware and responses.

pub mod auth;
pub mod extract;
pub mod idempotency;
pub mod middleware;
pub mod response;
pub mod route_index;
pub mod state;
pub mod status;
