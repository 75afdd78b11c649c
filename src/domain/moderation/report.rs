//! Enums for reports and mutes.

string_enum! {
    pub enum ReportStatus { Open, Resolved, Dismissed }
}

string_enum! {
    pub enum MuteKind { Agent, Conversation }
}
