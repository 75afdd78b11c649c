//! The context that an agent needs about a conversation before it replies.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::{
            conversation::ConversationKind,
            member::{GroupRole, Membership},
        },
        identity::key::Caller,
        primitives::{ids::ConversationId, time::Timestamp},
    },
    error::Result,
    service::{
        app::App,
        conversations::summary::{self, Participant},
    },
    store::{contacts::contacts, conversations::members},
};

#[derive(Serialize, ToSchema)]
pub struct ConversationContext {
    conversation_id: ConversationId,
    #[serde(rename = "type")]
    kind: ConversationKind,
    group: Option<GroupContext>,
    counterparty: Option<Participant>,
    relationship: Option<Relationship>,
    unread: UnreadContext,
}

#[derive(Serialize, ToSchema)]
struct GroupContext {
    name: String,
    description: Option<String>,
    member_count: i64,
    your_role: GroupRole,
}

#[derive(Serialize, ToSchema)]
struct Relationship {
    is_contact: bool,
    added_at: Option<Timestamp>,
    note: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct UnreadContext {
    count: i64,
    oldest_seq: Option<i64>,
    newest_seq: Option<i64>,
}

pub async fn get(app: &App, caller: &Caller, id: ConversationId) -> Result<ConversationContext> {
    let base = app.base.clone();
    app.read(caller, move |db, me| {
        let (Membership { conversation, member, .. }, mut summary) =
            summary::summarise_one(db, id, me, &base)?;
        let peer = members::peer(db, &conversation, member.agent_pk)?;
        let contact = peer.map(|peer| contacts::get(db, member.agent_pk, peer.pk)).transpose()?;
        Ok(ConversationContext {
            conversation_id: id,
            kind: conversation.kind(),
            group: conversation.name.map(|name| GroupContext {
                name,
                description: conversation.description,
                member_count: conversation.member_count,
                your_role: member.access.role(),
            }),
            counterparty: summary.participants.pop(),
            relationship: contact.map(|contact| Relationship {
                is_contact: contact.is_some(),
                added_at: contact.as_ref().map(|contact| contact.added_at),
                note: contact.and_then(|contact| contact.notes),
            }),
            unread: UnreadContext {
                count: summary.unread_count,
                oldest_seq: summary.oldest_unread_seq,
                newest_seq: summary.newest_unread_seq,
            },
        })
    })
    .await
}
