pub mod guide;
pub mod health;
pub mod openapi;
pub mod pages;
