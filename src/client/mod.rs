pub mod http;
pub mod print;
