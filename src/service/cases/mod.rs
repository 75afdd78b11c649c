pub mod case_view;
pub mod cases;
