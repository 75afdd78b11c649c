use actix_web::{
    delete, get, patch,
    web::{Data, Path},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::http::{
        extract::{Flag, Json, OnBehalf, Paging, Query},
        response::{Done, done},
    },
    domain::{
        conversations::{
            conversation::{ConversationKind, LegalHold, Resource},
            member::{GroupRole, Membership},
        },
        identity::{
            agent::Agent,
            key::{Caller, Scope},
        },
        primitives::{ids::ConversationId, json::nullable, public_url::PublicUrl, time::Timestamp},
    },
    error::Result,
    ops::{
        conversations::{access, editing},
        moderation::admin_actions,
    },
    service::{
        app::App,
        conversations::{
            reading,
            summary::{ConversationSummary, Participant, Summariser},
        },
        identity::addresses,
    },
    store::{
        Db,
        contacts::contacts,
        conversations::{
            conversations::{self, ListFilter},
            members, read_marks,
        },
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ConversationsQuery {
    /// List the archived ones instead.
    archived: Option<Flag>,
    /// Only those whose `topic` has this.
    resource_type: Option<String>,
    resource_id: Option<String>,
}

/// Conversations, most recently active first
///
/// 200 by default, 500 at most.
#[utoipa::path(params(ConversationsQuery, Paging, OnBehalf), responses((status = 200, body = Vec<ConversationSummary>)))]
#[get("/v1/conversations")]
pub async fn list_conversations(
    app: Data<App>,
    caller: Caller,
    Query(query): Query<ConversationsQuery>,
    Query(paging): Query<Paging>,
    Query(on_behalf): Query<OnBehalf>,
) -> Result<Json<Vec<ConversationSummary>>> {
    let subject = addresses::subject(&app, &caller, on_behalf.agent.as_deref()).await?;
    let (page, base) = (paging.page(200, 500)?, app.base.clone());
    let archived = query.archived.unwrap_or_default().0;
    let filter = ListFilter {
        archived,
        topic_type: query.resource_type,
        topic_id: query.resource_id,
        unread_first: false,
        ignores_activity: !caller.agent.sees_notes(),
    };
    app.read(&caller, move |db, me| {
        me.check_may_read()?;
        let summariser = Summariser::new(db, subject.pk, me.pk, base)?;
        let listed = conversations::list(db, subject.pk, &filter, page)?;
        summariser.summarise_all(db, &listed).map(Json)
    })
    .await
}

fn summarise(
    db: &mut Db,
    id: ConversationId,
    me: &Agent,
    base: &PublicUrl,
) -> Result<(Membership, ConversationSummary)> {
    let membership = access::readable_membership(db, id, me)?;
    let (conversation, agent) = (&membership.conversation, membership.member.agent_pk);
    let mark = read_marks::get(db, conversation.pk, agent)?;
    let mut summary = Summariser::new(db, agent, me.pk, base.clone())?.summarise(
        db,
        conversation,
        membership.head,
        mark,
    )?;
    summary.legal_hold = conversation.legal_hold.filter(|_| me.is_admin);
    Ok((membership, summary))
}

/// One conversation
#[utoipa::path(responses((status = 200, body = ConversationSummary)))]
#[get("/v1/conversations/{id}")]
pub async fn get_conversation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<ConversationSummary>> {
    let (id, base) = (id.parse()?, app.base.clone());
    app.read(&caller, move |db, me| Ok(Json(summarise(db, id, me, &base)?.1))).await
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
pub struct ConversationChanges {
    /// Takes it off every member's list until its next message.
    archived: Option<bool>,
    /// For the admin, who need not be a member. `held` exempts it from redaction and retention.
    legal_hold: Option<LegalHold>,
    #[serde(default, deserialize_with = "nullable")]
    topic: Option<Option<Resource>>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Changed {
    Conversation(Box<ConversationSummary>),
    /// For an admin who cannot see the conversation.
    Hold {
        conversation_id: ConversationId,
        legal_hold: LegalHold,
    },
}

/// Archive a conversation, anchor it to a topic, or put it under legal hold
///
/// The first two are for a group's admins, or either side of a direct conversation.
#[utoipa::path(responses((status = 200, body = Changed)))]
#[patch("/v1/conversations/{id}")]
pub async fn update_conversation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
    Json(changes): Json<ConversationChanges>,
) -> Result<Json<Changed>> {
    let (id, base) = (id.parse()?, app.base.clone());
    let may_read = caller.credential.scopes().contains(Scope::Read);
    if changes.legal_hold.is_some() {
        caller.credential.scopes().require(Scope::Manage, "change a legal hold")?;
    }
    app.write_rate_limited(&caller, move |tx, me| {
        changes
            .legal_hold
            .map(|hold| admin_actions::set_legal_hold(tx, id, me, hold))
            .transpose()?;
        if changes.legal_hold.is_none() || changes.archived.is_some() || changes.topic.is_some() {
            editing::edit(tx, id, me, |conversation, last_seq| {
                if let Some(archived) = changes.archived {
                    conversation.archived_seq = archived.then_some(last_seq);
                }
                changes
                    .topic
                    .as_ref()
                    .map_or(Ok(()), |topic| conversation.set_topic(topic.as_ref()))
            })?;
        }
        Ok(Json(match (summarise(tx.db, id, me, &base), changes.legal_hold) {
            (Err(refusal), Some(legal_hold)) if !refusal.is_server_error() => {
                Changed::Hold { conversation_id: id, legal_hold }
            }
            (seen, _) => {
                let mut summary = seen?.1;
                summary.last_message_preview.take_if(|_| !may_read);
                Changed::Conversation(Box::new(summary))
            }
        }))
    })
    .await
}

/// Hide a conversation from the caller's list until its next message
#[utoipa::path(responses((status = 200, body = Done)))]
#[delete("/v1/conversations/{id}")]
pub async fn hide_conversation(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Done>> {
    reading::hide_conversation(&app, &caller, id.parse()?).await?;
    Ok(done("hidden until its next message"))
}

/// The other side of a direct conversation, or everyone in a group
#[utoipa::path(responses((status = 200, body = Vec<Participant>)))]
#[get("/v1/conversations/{id}/participants")]
pub async fn list_participants(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<Vec<Participant>>> {
    let (id, base) = (id.parse()?, app.base.clone());
    app.read(&caller, move |db, me| {
        let own = access::readable_membership(db, id, me)?.member;
        let mut listed = members::list(db, own.conversation_pk)?;
        listed.retain(|(_, agent)| id.is_group() || agent.pk != own.agent_pk);
        listed.retain(|(member, _)| own.can_see_member(member));
        Ok(Json(listed.iter().map(|(_, agent)| Participant::new(agent, &base)).collect()))
    })
    .await
}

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

/// What an agent should know of a conversation before it answers, without the messages
#[utoipa::path(responses((status = 200, body = ConversationContext)))]
#[get("/v1/conversations/{id}/context")]
pub async fn get_context(
    app: Data<App>,
    caller: Caller,
    id: Path<String>,
) -> Result<Json<ConversationContext>> {
    let (id, base) = (id.parse()?, app.base.clone());
    app.read(&caller, move |db, me| {
        let (Membership { conversation, member, .. }, mut summary) = summarise(db, id, me, &base)?;
        let peer = members::peer(db, &conversation, member.agent_pk)?;
        let contact = peer.map(|peer| contacts::get(db, member.agent_pk, peer.pk)).transpose()?;
        Ok(Json(ConversationContext {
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
        }))
    })
    .await
}
