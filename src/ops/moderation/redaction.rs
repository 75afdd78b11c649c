//! Redacting a message.

use serde_json::json;

use crate::{
    domain::{
        identity::agent::Agent,
        messages::{
            content::Content,
            details::Details,
            message::{Message, MessageKind},
            view::MessageView,
        },
        moderation::audit::Action,
        primitives::{ids::MessageId, json::RawJson},
        runs::run::RunStatus,
    },
    error::Result,
    ops::{
        conversations::access,
        messages::{annotations, lookup, views::ViewBuilder},
        moderation::audit,
        runs::updates,
    },
    store::{
        Tx, identity::agents, messages::messages, moderation::erasures, runs::runs,
        webhooks::webhooks,
    },
};

const TOMBSTONE: &str = "This message was removed by the group's owner.";

pub fn replace_with_tombstone(tx: &mut Tx<'_>, message: &Message) -> Result<Message> {
    erasures::keep_original(tx.db, message)?;
    let tombstone = Message {
        kind: MessageKind::Text,
        content: RawJson::of(&Content::of_text(TOMBSTONE)),
        metadata: None,
        mentions: None,
        attachments: None,
        files: None,
        details: Details { persona: message.details().persona, ..Details::default() }.stored(),
        deleted_at: Some(tx.now),
        ..message.clone()
    };
    messages::save(tx.db, &tombstone)?;
    webhooks::withdraw_message(tx.db, message)?;
    erasures::record(tx.db, message, tx.now).map(|()| tombstone)
}

pub fn redact(tx: &mut Tx<'_>, id: MessageId, me: &Agent) -> Result<MessageView> {
    let mut message = annotations::lock_message(tx, id)?;
    let (located, membership) =
        lookup::locate(tx.db, id, |db, conversation| access::membership(db, conversation, me.pk))?;
    membership.check_may_redact()?;
    let sender = agents::get(tx.db, message.sender_pk)?;
    me.check_may_redact_message_of(&sender)?;
    if message.deleted_at.is_none() {
        message = replace_with_tombstone(tx, &message)?;
        for mut run in runs::triggered_by(tx.db, id)?
            .into_iter()
            .filter(|run| run.status == RunStatus::Pending)
        {
            run.end(RunStatus::Cancelled, "its trigger was redacted", tx.now);
            updates::save_and_announce(tx, &run)?;
        }
        annotations::announce(tx, &message, true)?;
        audit::record(
            tx,
            me,
            Action::MessageRedacted,
            id.as_ref(),
            &json!({ "author": sender.handle, "conversation_id": located.conversation_id }),
        )?;
    }
    ViewBuilder::of(me.pk).view_one(tx.db, message)
}
