//! Recording the delivery status of a message's e-mail.

use crate::{
    domain::{
        cases::case::WorkflowStatus,
        messages::{details::EmailStatus, message::Message, notice::Notice},
        moderation::{
            safety::{Level, SafetyMode},
            scanner,
        },
        primitives::{ids::MessageId, text},
    },
    error::Result,
    ops::{
        cases::workflow,
        messages::{annotations, delivery, notices},
    },
    store::{Tx, conversations::conversations, messages::messages},
};

/// Sets the e-mail status on a message. Returns `None` if the message no longer exists.
pub fn set(
    tx: &mut Tx<'_>,
    id: MessageId,
    status: EmailStatus,
    error: Option<&str>,
) -> Result<Option<Message>> {
    if messages::locate(tx.db, id)?.is_none() {
        return Ok(None);
    }
    let message = annotations::update_details(tx, id, |details| {
        // Keep `Bounced`: a bounce can arrive before the SMTP server's acceptance is recorded.
        let email =
            details.email.as_mut().filter(|email| email.status != Some(EmailStatus::Bounced));
        if let Some(email) = email {
            (email.status, email.error) = (Some(status), error.map(str::to_owned));
        }
    })?;
    if let Some(customer) = conversations::get(tx.db, message.conversation_pk)?
        .customer_pk
        .filter(|_| status == EmailStatus::Sent)
    {
        delivery::confirm_ids(tx, &[(id, customer)])?;
    }
    Ok(Some(message))
}

/// Marks the e-mail as failed, and returns the case to the staff, as the customer is still waiting.
pub fn give_up(tx: &mut Tx<'_>, id: MessageId, reason: &str) -> Result<()> {
    let Some(message) = set(tx, id, EmailStatus::Failed, Some(reason))? else { return Ok(()) };
    tell_staff(tx, &message, |_| WorkflowStatus::WaitingInternal)
}

/// Anyone who has seen an e-mail can forge its bounce. So only the first one counts, its text is
/// scanned, and a resolved case stays resolved.
pub fn record_bounce(tx: &mut Tx<'_>, id: MessageId, text: &str) -> Result<()> {
    let status = messages::by_id(tx.db, id)?.and_then(|message| message.details().email?.status);
    if matches!(status, None | Some(EmailStatus::Bounced | EmailStatus::Failed)) {
        return Ok(());
    }
    let mut reason = text::to_single_line(text, 500).unwrap_or_default();
    if tx.settings.safety != SafetyMode::Off && scanner::scan(&[&reason]).level != Level::None {
        "the bounce's text is not shown, because the content scanner flagged it"
            .clone_into(&mut reason);
    }
    let Some(message) = set(tx, id, EmailStatus::Bounced, Some(&reason))? else { return Ok(()) };
    tell_staff(tx, &message, |status| match status {
        WorkflowStatus::Resolved => status,
        _ => WorkflowStatus::WaitingInternal,
    })
}

fn tell_staff(
    tx: &mut Tx<'_>,
    failed: &Message,
    next: impl FnOnce(WorkflowStatus) -> WorkflowStatus,
) -> Result<()> {
    let conversation = conversations::get(tx.db, failed.conversation_pk)?;
    workflow::move_status(tx, &conversation, next)?;
    notices::post(tx, conversation.id, Notice::EmailFailed { message_id: failed.id })
}
