pub mod charging;
pub mod group_quota;
