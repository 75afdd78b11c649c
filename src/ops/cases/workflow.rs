//! Updating a case's workflow status as messages are sent in it.

use std::time::Duration;

use serde_json::json;

use crate::{
    domain::{
        cases::case::{Case, Visibility, WorkflowStatus},
        conversations::conversation::Conversation,
        events::frame::Frame,
        messages::{details::EmailStatus, sent::SentMessage},
        moderation::audit::Action,
    },
    error::Result,
    ops::moderation::audit,
    store::{
        Tx,
        cases::cases,
        conversations::members,
        email::outbound_mail::{self, Mail},
    },
};

/// How long a reply's e-mail is retried before it is marked as failed.
const MAIL_LIFETIME: Duration = Duration::from_hours(3 * 24);

/// Saves the case and notifies its staff. The caller must hold the conversation's lock.
pub fn save(tx: &mut Tx<'_>, conversation: &Conversation, case: &Case) -> Result<()> {
    cases::save(tx.db, case)?;
    let staff = members::staff_pks(tx.db, conversation)?;
    tx.emit(Frame::ConversationUpdated { conversation_id: conversation.id }.to(staff));
    Ok(())
}

pub fn move_status(
    tx: &mut Tx<'_>,
    conversation: &Conversation,
    next: impl FnOnce(WorkflowStatus) -> WorkflowStatus,
) -> Result<()> {
    let case = cases::get(tx.db, conversation)?;
    let status = next(case.status);
    if status == case.status { Ok(()) } else { save(tx, conversation, &Case { status, ..case }) }
}

pub fn on_message_sent(tx: &mut Tx<'_>, sent: &SentMessage) -> Result<()> {
    let (message, details) = (&sent.message, sent.message.details());
    if details.email.as_ref().is_some_and(|email| email.status == Some(EmailStatus::Queued)) {
        outbound_mail::enqueue(tx.db, &Mail::of_reply(message.id, tx.now, MAIL_LIFETIME))?;
    }
    if message.visibility != Some(Visibility::External) || details.is_automatic() {
        return Ok(());
    }
    let next = if sent.sender.is_customer {
        WorkflowStatus::WaitingInternal
    } else {
        let customer = sent.snapshot.others(sent.sender.pk).find(|member| member.is_customer);
        let entry = json!({
            "customer": customer.map(|customer| &customer.handle),
            "conversation_id": sent.snapshot.conversation.id,
            "channel": details.channel,
            "cc": details.cc,
            "persona": details.persona,
            "approved_by": details.approved_by,
        });
        audit::record(tx, &sent.sender, Action::CustomerMessaged, message.id.as_ref(), &entry)?;
        WorkflowStatus::WaitingExternal
    };
    move_status(tx, &sent.snapshot.conversation, |_| next)
}
