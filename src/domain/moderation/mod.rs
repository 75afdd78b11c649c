pub mod audit;
pub mod normalise;
pub mod patterns;
pub mod report;
pub mod scanner;
