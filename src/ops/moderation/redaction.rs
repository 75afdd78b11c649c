//! The changes that can come to a message after it was sent: redaction, and the server's own marks.

use std::collections::HashSet;

use serde_json::json;

use crate::{
    domain::{
        conversations::conversation::LegalHold,
        events::frame::Frame,
        identity::agent::Agent,
        messages::{
            delivery::DeliveryState, details::Details, message::Message, view::MessageView,
        },
        moderation::audit::Action,
        primitives::ids::{AgentPk, ConversationId, MessageId},
        runs::run::RunStatus,
    },
    error::{Code, Result},
    ops::{messages::views::ViewBuilder, runs::triggers},
    service::conversations::reading,
    store::{
        Tx,
        conversations::{conversations, members, snapshots},
        identity::{agents, ownership},
        messages::messages::{self, VisibilityFilter},
        moderation::{audit_entries, erasures, quarantine},
        runs::runs,
    },
};

/// Each member who can see the message gets its own view of it, and so does an owner who is not
/// a member itself.
fn announce(tx: &mut Tx<'_>, message: &Message, to_customer_too: bool) -> Result<()> {
    let present = members::list(tx.db, message.conversation_pk)?;
    let mut told: HashSet<AgentPk> = present.iter().map(|(_, agent)| agent.pk).collect();
    for (member, agent) in
        present.iter().filter(|(member, _)| to_customer_too || member.sees_notes())
    {
        let owner =
            Some(ownership::responsible_person(tx.db, agent)?).filter(|owner| told.insert(*owner));
        for reader in owner.into_iter().chain((!agent.is_delivery_paused()).then_some(agent.pk)) {
            if let Some(seen) =
                messages::visible(tx.db, VisibilityFilter::of(member, reader), message.id)?
            {
                let view =
                    ViewBuilder { reader, ..ViewBuilder::of(agent.pk) }.view_one(tx.db, seen)?;
                tx.emit(
                    Frame::MessageUpdated(Box::new(view))
                        .about(message.conversation_pk, vec![reader]),
                );
            }
        }
    }
    Ok(())
}

fn lock_message(tx: &mut Tx<'_>, id: MessageId) -> Result<Message> {
    let conversation = messages::locate(tx.db, id)?.map(|message| message.conversation_pk);
    conversations::lock_heads(tx.db, conversation)?;
    messages::by_id(tx.db, id)?.ok_or_else(|| id.not_found())
}

pub fn mark(tx: &mut Tx<'_>, id: MessageId, change: impl FnOnce(&mut Details)) -> Result<Message> {
    let mut message = lock_message(tx, id)?;
    let mut details = message.details();
    change(&mut details);
    if details != message.details() && message.deleted_at.is_none() {
        message.details = details.stored();
        messages::save(tx.db, &message)?;
        announce(tx, &message, false)?;
    }
    Ok(message)
}

pub fn redact(tx: &mut Tx<'_>, id: MessageId, me: &Agent) -> Result<MessageView> {
    let mut message = lock_message(tx, id)?;
    let (located, membership) = reading::locate(tx.db, id, |db, conversation| {
        members::membership(db, conversation, me.pk)
    })?;
    membership.check_may_redact()?;
    let sender = agents::get(tx.db, message.sender_pk)?;
    me.check_may_redact_message_of(&sender)?;
    if message.deleted_at.is_none() {
        message = erasures::redact(tx, &message)?;
        for mut run in runs::triggered_by(tx.db, id)?
            .into_iter()
            .filter(|run| run.status == RunStatus::Pending)
        {
            run.end(RunStatus::Cancelled, "its trigger was redacted", tx.now);
            runs::save_and_announce(tx, &run)?;
        }
        announce(tx, &message, true)?;
        audit_entries::record(
            tx,
            me,
            Action::MessageRedacted,
            id.as_ref(),
            &json!({ "author": sender.handle, "conversation_id": located.conversation_id }),
        )?;
    }
    ViewBuilder::of(me.pk).view_one(tx.db, message)
}

/// Takes a message off the admin's queue. If it is released, it triggers what it would have.
pub fn review(
    tx: &mut Tx<'_>,
    id: MessageId,
    me: &Agent,
    is_released: bool,
) -> Result<MessageView> {
    let mut message = lock_message(tx, id)?;
    if !quarantine::take(tx.db, message.pk)? {
        return Err(Code::MessageNotFound.because(format!("{id} is not waiting in quarantine")));
    }
    if is_released {
        message = mark(tx, id, |details| {
            details.safety.iter_mut().for_each(|safety| safety.quarantined = false)
        })?;
        let sent = snapshots::load_sent(tx.db, message.clone())?;
        triggers::create_runs_for(tx, &sent, |delivery| {
            !matches!(delivery.state, DeliveryState::Withdrawn | DeliveryState::Hidden)
        })?;
    }
    audit_entries::record(
        tx,
        me,
        if is_released { Action::QuarantineReleased } else { Action::QuarantineKept },
        id.as_ref(),
        &json!({}),
    )?;
    ViewBuilder::for_non_member().view_one(tx.db, message)
}

/// The admin need not be a member, and the members are not told.
pub fn set_legal_hold(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
    hold: LegalHold,
) -> Result<()> {
    me.check_admin("place or release a legal hold")?;
    let (conversation, _) = conversations::by_id(tx.db, id)?.ok_or_else(|| id.not_found())?;
    conversations::lock_heads(tx.db, [conversation.pk])?;
    let mut conversation = conversations::get(tx.db, conversation.pk)?;
    conversation.legal_hold = Some(hold);
    conversations::save(tx.db, &conversation)?;
    audit_entries::record(
        tx,
        me,
        Action::LegalHoldChanged,
        id.as_ref(),
        &json!({ "legal_hold": hold }),
    )
}
