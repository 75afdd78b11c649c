//! Service calls for managing webhooks and their deliveries.

pub mod calls;
pub mod webhooks;
