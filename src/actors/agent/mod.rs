pub mod actor;
pub mod session;
pub mod socket_queue;
