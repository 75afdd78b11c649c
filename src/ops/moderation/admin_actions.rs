//! The admin's decisions on quarantined messages and legal holds.

use serde_json::json;

use crate::{
    domain::{
        conversations::conversation::LegalHold,
        identity::agent::Agent,
        messages::{delivery::DeliveryState, view::MessageView},
        moderation::audit::Action,
        primitives::ids::{ConversationId, MessageId},
    },
    error::{Code, Result},
    ops::{
        messages::{annotations, views::ViewBuilder},
        moderation::audit,
        runs::triggers,
    },
    store::{
        Tx,
        conversations::{conversations, snapshots},
        moderation::quarantine,
    },
};

/// Removes a message from the quarantine queue. A released message then triggers its runs.
pub fn review_quarantined(
    tx: &mut Tx<'_>,
    id: MessageId,
    me: &Agent,
    is_released: bool,
) -> Result<MessageView> {
    let mut message = annotations::lock_message(tx, id)?;
    if !quarantine::take(tx.db, message.pk)? {
        return Err(Code::MessageNotFound.because(format!("{id} is not waiting in quarantine")));
    }
    if is_released {
        message = annotations::update_details(tx, id, |details| {
            details.safety.iter_mut().for_each(|safety| safety.quarantined = false)
        })?;
        let sent = snapshots::load_sent(tx.db, message.clone())?;
        triggers::create_runs_for(tx, &sent, |delivery| {
            !matches!(delivery.state, DeliveryState::Withdrawn | DeliveryState::Hidden)
        })?;
    }
    audit::record(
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
    audit::record(tx, me, Action::LegalHoldChanged, id.as_ref(), &json!({ "legal_hold": hold }))
}
