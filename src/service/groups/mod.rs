pub mod groups;
pub mod view;
