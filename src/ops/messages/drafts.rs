//! Editing, approving, rejecting and cancelling unsent messages.

use serde_json::json;

use crate::{
    domain::{
        identity::{
            agent::Agent,
            key::{Credential, Scopes},
        },
        messages::{
            message::State,
            request::Edit,
            unsent::{Unsent, wrong_state},
            view::MessageView,
        },
        moderation::audit::Action,
        primitives::{ids::MessageId, text},
    },
    error::{Code, Error, Result},
    ops::{
        conversations::access,
        messages::{deferred, lookup, resubmit},
        moderation::audit,
        runs::starting,
    },
    store::{Tx, messages::unsent},
};

/// Locks an unsent message, and fails with `code` unless it is in one of `states`. Also returns
/// whether `me` may approve it.
fn lock_in_state(
    tx: &mut Tx<'_>,
    id: MessageId,
    me: &Agent,
    states: &[State],
    code: Code,
) -> Result<(Unsent, bool)> {
    let Some(record) = unsent::lock(tx.db, id)? else {
        lookup::locate(tx.db, id, |db, conversation| {
            access::readable_membership(db, conversation, me)
        })?;
        return Err(match code {
            Code::Immutable => {
                code.because("a sent message cannot be changed; send a correction as a reply")
            }
            _ => wrong_state(code, State::Sent),
        });
    };
    let may_approve = lookup::check_access(tx.db, &record, me)?;
    if states.contains(&record.state) {
        Ok((record, may_approve))
    } else {
        Err(wrong_state(code, record.state))
    }
}

pub fn edit(
    tx: &mut Tx<'_>,
    id: MessageId,
    me: &Agent,
    credential: Credential,
    edit: &Edit,
) -> Result<MessageView> {
    let (record, may_approve) =
        lock_in_state(tx, id, me, &[State::Draft, State::Scheduled], Code::Immutable)?;
    record.check_scope_to_change(me, credential.scopes())?;
    record.check_version(edit.version)?;
    let mut new_message = record.new_message()?;
    let old_cc = new_message.details.cc.clone();
    edit.apply(&mut new_message, tx.now)?;
    // The send path checks only the author's own key, and the editor may be someone else.
    if new_message.details.cc != old_cc {
        new_message.check_may_set_cc(credential.scopes())?;
    }
    // Only approved content may be sent, so an edit by a non-approver clears the approval.
    new_message.details.approved_by =
        new_message.details.approved_by.filter(|_| may_approve).map(|_| me.handle.clone());
    // Editing someone else's scheduled message counts as approving it, and is audited as such.
    if record.state == State::Scheduled && record.sender_pk != me.pk {
        new_message.details.approved_by = Some(me.handle.clone());
        audit::record(
            tx,
            me,
            Action::DraftApproved,
            id.as_ref(),
            &json!({ "version": record.version + 1, "edited": true }),
        )?;
    }
    let senders_credential = (record.sender_pk == me.pk).then_some(credential);
    resubmit::resubmit(
        tx,
        &Unsent { version: record.version + 1, ..record },
        new_message,
        senders_credential,
    )
}

fn lock_draft(tx: &mut Tx<'_>, id: MessageId, me: &Agent, version: Option<i64>) -> Result<Unsent> {
    me.check_may_decide_on_drafts()?;
    let (record, _) = lock_in_state(tx, id, me, &[State::Draft], Code::AlreadyDecided)?;
    record.check_version(version).map(|()| record)
}

pub fn approve(
    tx: &mut Tx<'_>,
    id: MessageId,
    me: &Agent,
    version: Option<i64>,
) -> Result<MessageView> {
    let record = lock_draft(tx, id, me, version)?;
    version.ok_or_else(|| {
        Error::invalid("version", "is required, so that what you approve is what you read")
    })?;
    let mut new_message = record.new_message()?;
    new_message.details.approved_by = Some(me.handle.clone());
    let view = resubmit::resubmit(tx, &record, new_message, None)?;
    audit::record(
        tx,
        me,
        Action::DraftApproved,
        id.as_ref(),
        &json!({ "author": view.sender, "conversation_id": view.conversation_id, "version": record.version }),
    )?;
    Ok(view)
}

pub fn reject(
    tx: &mut Tx<'_>,
    id: MessageId,
    me: &Agent,
    version: Option<i64>,
    reason: Option<&str>,
    wants_new_draft: bool,
) -> Result<MessageView> {
    let record = lock_draft(tx, id, me, version)?;
    let view =
        deferred::close(tx, &record, State::Rejected, text::multiline("reason", reason, 1000)?)?;
    if wants_new_draft {
        starting::ask_for_new_draft(tx, me, &record)?;
    }
    audit::record(
        tx,
        me,
        Action::DraftRejected,
        id.as_ref(),
        &json!({ "author": view.sender, "conversation_id": view.conversation_id, "version": record.version }),
    )?;
    Ok(view)
}

pub fn cancel(tx: &mut Tx<'_>, id: MessageId, me: &Agent, scopes: Scopes) -> Result<MessageView> {
    let (record, _) = lock_in_state(tx, id, me, &State::WAITING, Code::Immutable)?;
    record.check_scope_to_change(me, scopes)?;
    deferred::close(tx, &record, State::Canceled, None)
}
