//! Database consistency checks, and counts of queued work for the metrics.

use diesel::connection::SimpleConnection;

use crate::{
    domain::primitives::ids::{AvatarId, UploadId},
    error::{Error, Result},
    metrics::Reading,
    store::db::{
        backend::{ConnectionRole, Db, lines},
        copy::OfflineDatabase,
        migrations,
    },
};

/// Each entry describes an inconsistency, and has a query that lists the offending rows.
const RULES: [(&str, &str); 7] = [
    ("a message lies beyond its conversation's last seq",
     "SELECT m.id AS line FROM messages m LEFT JOIN heads h ON h.conversation_pk = m.conversation_pk
      WHERE h.last_seq IS NULL OR m.seq > h.last_seq"),
    // Retention deletes only a conversation's oldest messages, so it leaves no gap.
    ("a conversation has a gap in seq",
     "SELECT c.id AS line FROM conversations c JOIN heads h ON h.conversation_pk = c.pk
      JOIN (SELECT conversation_pk, min(seq) AS oldest, count(*) AS kept FROM messages GROUP BY conversation_pk) m
      ON m.conversation_pk = c.pk WHERE m.oldest + m.kept - 1 < h.last_seq"),
    ("a delivery has no message, or lies beyond its mailbox's end",
     "SELECT DISTINCT a.handle AS line FROM deliveries d JOIN agents a ON a.pk = d.agent_pk
      JOIN mailboxes b ON b.agent_pk = d.agent_pk LEFT JOIN messages m ON m.pk = d.message_pk
      WHERE m.pk IS NULL OR d.position > b.last_position"),
    ("a mailbox's count of pending mail is wrong",
     "SELECT a.handle AS line FROM mailboxes b JOIN agents a ON a.pk = b.agent_pk WHERE b.pending <>
      (SELECT count(*) FROM deliveries d WHERE d.agent_pk = b.agent_pk AND d.tray = 'pending')"),
    ("a count of unread mail is wrong",
     "SELECT a.handle AS line FROM read_marks r JOIN agents a ON a.pk = r.agent_pk WHERE r.unread <>
      (SELECT count(*) FROM messages m JOIN deliveries d ON d.message_pk = m.pk AND d.agent_pk = r.agent_pk
       WHERE m.conversation_pk = r.conversation_pk AND m.seq > r.read_seq AND m.seq > r.cleared_seq
       AND d.tray IN ('pending', 'delivered', 'expired'))"),
    ("a ledger does not sum to its balance",
     "SELECT a.handle AS line FROM meters m JOIN agents a ON a.pk = m.account_pk WHERE m.balance <>
      (SELECT coalesce(sum(centicredits), 0) FROM ledger l WHERE l.account_pk = m.account_pk)"),
    ("a message is both sent and held", "SELECT u.id AS line FROM unsent u JOIN messages m ON m.id = u.id"),
];

/// A file that the database says is in storage.
pub enum StoredFile {
    Attachment { id: UploadId, sha256: String },
    Avatar(AvatarId),
}

impl std::fmt::Display for StoredFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Attachment { id, .. } => write!(f, "the attachment {id}"),
            Self::Avatar(id) => write!(f, "the avatar {id}"),
        }
    }
}

impl OfflineDatabase {
    /// Returns a description of each inconsistency found, with a few examples.
    pub fn find_inconsistencies(&mut self) -> anyhow::Result<Vec<String>> {
        let (db, mut faults) = (&mut self.db, Vec::new());
        if !db.is_remote() {
            faults = lines(
                db,
                "SELECT 'SQLite: ' || integrity_check AS line FROM pragma_integrity_check WHERE integrity_check <> 'ok' LIMIT 10",
            )?;
        }
        migrations::check_current(db)?;
        db.begin(ConnectionRole::Read)?;
        if db.is_remote() {
            db.batch_execute("SET LOCAL enable_seqscan = on")?;
        }
        for (fault, query) in RULES {
            let examples = lines(db, &format!("{query} LIMIT 5"))?;
            faults.extend(
                (!examples.is_empty()).then(|| format!("{fault}: {}", examples.join(", "))),
            );
        }
        db.batch_execute("ROLLBACK")?;
        Ok(faults)
    }

    pub fn files(&mut self) -> anyhow::Result<Vec<StoredFile>> {
        let uploads = lines(
            &mut self.db,
            "SELECT id || ' ' || sha256 AS line FROM uploads WHERE stage IN ('stored', 'sent')",
        )?;
        let uploads = uploads.iter().filter_map(|line| line.split_once(' '));
        let uploads = uploads.filter_map(|(id, sha256)| {
            Some(StoredFile::Attachment { id: id.parse().ok()?, sha256: sha256.to_owned() })
        });
        let avatars = "SELECT avatar AS line FROM agents WHERE avatar IS NOT NULL UNION SELECT avatar FROM conversations WHERE avatar IS NOT NULL";
        let avatars = lines(&mut self.db, avatars)?
            .into_iter()
            .filter_map(|avatar| avatar.parse().ok().map(StoredFile::Avatar));
        Ok(uploads.chain(avatars).collect())
    }
}

const WAITING: [(&str, &str, &str); 5] = [
    (
        "pending_deliveries",
        "Messages that have not been confirmed",
        "coalesce(sum(pending), 0) FROM mailboxes",
    ),
    (
        "owed_webhook_calls",
        "Webhook calls that are yet to succeed",
        "count(*) FROM webhook_calls WHERE due_at IS NOT NULL",
    ),
    ("queued_emails", "E-mails that are yet to be sent", "count(*) FROM outbound_mail"),
    (
        "pending_runs",
        "Runs that no worker has claimed",
        "count(*) FROM runs WHERE status = 'pending'",
    ),
    (
        "waiting_drafts",
        "Drafts that wait for a person",
        "count(*) FROM unsent WHERE state = 'draft'",
    ),
];

pub fn waiting_work(db: &mut Db) -> Result<Vec<Reading>> {
    let measure = |(name, help, query)| {
        let count = lines(db, &format!("SELECT CAST((SELECT {query}) AS TEXT) AS line"))?;
        Ok((name, help, count[0].parse().map_err(Error::internal)?))
    };
    WAITING.into_iter().map(measure).collect()
}
