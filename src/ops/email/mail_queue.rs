//! Taking an e-mail from the queue, and recording the attempt to send it.

use std::time::Duration;

use crate::{
    domain::messages::details::EmailStatus,
    error::Result,
    ops::email::{
        email_status,
        replies::{self, Reply},
    },
    store::{
        Tx,
        email::outbound_mail::{self, Mail},
    },
};

/// How long a claim lasts. If the worker dies, the e-mail is due again after this.
const CLAIM: Duration = Duration::from_secs(25);

pub struct Failure {
    pub reason: String,
    pub is_final: bool,
}

/// Claims a queued e-mail. Returns `None` if there is nothing for this worker to send, and
/// `Some(None)` for an e-mail that is not a reply in a case.
pub fn claim(tx: &mut Tx<'_>, mail: &Mail) -> Result<Option<Option<Reply>>> {
    if !outbound_mail::claim(tx.db, mail, tx.now.plus(CLAIM))? {
        return Ok(None);
    }
    let reason = match mail.message_id {
        Some(id) => match tx.attempt(|tx| replies::prepare(tx, id))? {
            Ok(reply) => return Ok(Some(Some(reply))),
            Err(refusal) => refusal.message,
        },
        None if mail.expires_at > tx.now => return Ok(Some(None)),
        None => "it is too old to be of use".to_owned(),
    };
    record_attempt(tx, mail, Some(&Failure { reason, is_final: true }), None).map(|()| None)
}

pub fn record_attempt(
    tx: &mut Tx<'_>,
    mail: &Mail,
    failure: Option<&Failure>,
    warning: Option<&str>,
) -> Result<()> {
    let retry_at = tx.now.plus(Duration::from_secs(1 << mail.attempts.min(10)));
    let is_over = failure.is_none_or(|failure| failure.is_final || retry_at >= mail.expires_at);
    if is_over {
        outbound_mail::delete(tx.db, mail.id)?
    } else {
        outbound_mail::postpone(tx.db, mail.id, retry_at)?
    }
    let Some(id) = mail.message_id else { return Ok(()) };
    match failure {
        None => email_status::set(tx, id, EmailStatus::Sent, warning).map(drop),
        Some(failure) if is_over => email_status::give_up(tx, id, &failure.reason),
        Some(failure) => {
            email_status::set(tx, id, EmailStatus::Queued, Some(&failure.reason)).map(drop)
        }
    }
}
