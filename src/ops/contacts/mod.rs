pub mod address_book;
pub mod blocking;
