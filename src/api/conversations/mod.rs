pub mod conversations;
pub mod history;
