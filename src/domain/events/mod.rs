pub mod event;
pub mod frame;
