//! HTTP handlers for health checks, metrics, the API's documentation and the web inbox's files.

pub mod guide;
pub mod health;
pub mod openapi;
pub mod pages;
