//! Filing a report, and deciding on one.

use serde_json::json;

use crate::{
    domain::{
        identity::agent::Agent,
        moderation::{audit::Action, report::ReportStatus},
        primitives::ids::{MessageId, MessagePk, ReportId},
    },
    error::{Code, Error, Result},
    ops::{contacts::blocking, conversations::access, messages::lookup, moderation::audit},
    store::{
        Db, Tx,
        conversations::members,
        messages::{deliveries, messages},
        moderation::reports::{self, Report},
    },
};

const MAX_OPEN_PER_REPORTER: i64 = 100;

/// Checks the message that a report cites. A received message can still be reported after the
/// reporter is removed from the group or the group is deleted.
fn evidence(db: &mut Db, id: MessageId, me: &Agent, reported: &Agent) -> Result<MessagePk> {
    me.check_may_read()?;
    let message = messages::locate(db, id)?.ok_or_else(|| id.not_found())?;
    let owned = members::owned_by(db, message.conversation_pk, me)?;
    let recipients = owned.iter().map(|member| member.agent_pk).chain([me.pk]);
    let keys: Vec<_> = recipients.map(|recipient| (message.pk, recipient)).collect();
    if deliveries::get_many(db, &keys)?.is_empty() {
        lookup::locate(db, id, |db, conversation| {
            access::readable_membership(db, conversation, me)
        })?;
    }
    if message.sender_pk != reported.pk {
        return Err(Error::invalid(
            "message_id",
            format!("names a message that {} did not send", reported.handle),
        ));
    }
    Ok(message.pk)
}

/// Files a report, and blocks the reported identity.
pub fn file(
    tx: &mut Tx<'_>,
    me: &Agent,
    reported: &Agent,
    message: Option<MessageId>,
    reason: Option<&str>,
) -> Result<()> {
    if reports::count_open_by(tx.db, me.pk)? >= MAX_OPEN_PER_REPORTER {
        return Err(Code::LimitReached
            .because(format!("{MAX_OPEN_PER_REPORTER} of your reports still wait for the admin")));
    }
    if !reported.is_deleted() {
        blocking::block(tx, me, reported)?;
    }
    let report = Report {
        id: ReportId::generate(),
        reporter_pk: me.pk,
        reported_pk: reported.pk,
        message_pk: message.map(|id| evidence(tx.db, id, me, reported)).transpose()?,
        reason: reason.map(str::to_owned),
        status: ReportStatus::Open,
        note: None,
        created_at: tx.now,
        closed_at: None,
    };
    reports::insert(tx.db, &report)
}

pub fn decide(
    tx: &mut Tx<'_>,
    me: &Agent,
    id: ReportId,
    status: ReportStatus,
    note: Option<&str>,
) -> Result<Report> {
    audit::record(tx, me, Action::ReportDecided, id.as_ref(), &json!({ "status": status }))?;
    reports::decide(tx.db, id, status, note, tx.now)
}
