//! The only writer to the database. It takes whatever is waiting, commits it with one flush, and
//! only then tells anyone. It has a thread of its own, because diesel blocks.

pub mod queue;
pub mod thread;
