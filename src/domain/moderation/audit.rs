//! What the audit log records.

string_enum! {
    #[schema(as = AuditAction)]
    pub enum Action {
        DraftApproved,
        DraftRejected,
        MessageRedacted,
        LegalHoldChanged,
        ProactiveChanged,
        IdentityCreated,
        IdentityChanged,
        IdentityDeleted,
        KeyCreated,
        KeyDeleted,
        KeyReplaced,
        ReportDecided,
        QuarantineReleased,
        QuarantineKept,
        CaseOpened,
        CustomerMessaged,
        EmailInboxCreated,
        EmailInboxDeleted,
        PlanChanged,
        CreditsAdded,
    }
}
