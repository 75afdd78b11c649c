//! Loads a `ConversationSnapshot`: the state of a conversation that the send rules need.

use std::{collections::HashMap, sync::Arc};

use crate::{
    domain::{
        conversations::snapshot::ConversationSnapshot,
        messages::{message::Message, sent::SentMessage},
        primitives::ids::{ConversationId, ConversationPk},
    },
    error::Result,
    store::{
        Db,
        contacts::{blocks, contacts},
        conversations::{conversations, members},
        identity::agents,
        messages::deliveries,
    },
};

/// Reads the version first, so that a concurrent change makes the snapshot count as stale.
pub fn load(db: &mut Db, id: ConversationId) -> Result<Option<ConversationSnapshot>> {
    let Some((conversation, head)) = conversations::by_id(db, id)? else { return Ok(None) };
    let members: Vec<_> = members::list(db, conversation.pk)?
        .into_iter()
        .map(|(member, agent)| (Arc::new(agent), member))
        .collect();
    let is_blocked = match &members[..] {
        [(one, _), (other, _)] if !conversation.is_group() => {
            blocks::between(db, one.pk, other.pk)?
        }
        _ => false,
    };
    Ok(Some(ConversationSnapshot {
        contacts: contacts::among_members(db, conversation.pk)?,
        tombstone: match conversations::tombstone(db, &conversation)? {
            Some(tombstone) => {
                Some((tombstone, members::past_and_present_pks(db, conversation.pk)?))
            }
            None => None,
        },
        version: head.version,
        conversation,
        members,
        is_blocked,
    }))
}

pub fn get(db: &mut Db, pk: ConversationPk) -> Result<ConversationSnapshot> {
    let id = conversations::get(db, pk)?.id;
    load(db, id)?.ok_or_else(|| id.not_found())
}

/// Rebuilds the `SentMessage` of a stored message, for the recipients who are still members.
pub fn load_sent(db: &mut Db, message: Message) -> Result<SentMessage> {
    let (snapshot, stored) =
        (get(db, message.conversation_pk)?, deliveries::of_messages(db, &[message.pk])?);
    let present = snapshot
        .members
        .iter()
        .filter(|(_, member)| snapshot.tombstone.is_none() && message.seq > member.joined_seq);
    let stored: HashMap<_, _> = stored.into_iter().map(|it| (it.agent_pk, it)).collect();
    let deliveries = present.filter_map(|(agent, _)| stored.get(&agent.pk)).copied().collect();
    Ok(SentMessage {
        sender: Arc::new(agents::get(db, message.sender_pk)?),
        snapshot: Arc::new(snapshot),
        message,
        deliveries,
        sender_mailbox_position: None,
        recipient_backlog: None,
    })
}
