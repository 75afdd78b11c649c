//! The only writer to the database. It commits waiting jobs in batches, with one flush each, and
//! only then emits events and replies. It runs on its own thread, because diesel blocks.

pub mod queue;
pub mod thread;
