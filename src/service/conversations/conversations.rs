//! Listing, reading and changing conversations.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        conversations::conversation::{ConversationChanges, LegalHold},
        identity::{
            agent::Agent,
            key::{Caller, Scope},
        },
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk},
            list::Page,
        },
    },
    error::Result,
    ops::conversations::{access, editing},
    service::{
        app::App,
        conversations::summary::{self, ConversationSummary, Participant, Summariser},
        identity::{addresses, presence},
        params::{Flag, OnBehalf, Paging},
    },
    store::conversations::{
        conversations::{self, ListFilter},
        members,
    },
};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ConversationsQuery {
    /// List archived conversations instead.
    archived: Option<Flag>,
    /// Only conversations whose `topic` has this resource type.
    resource_type: Option<String>,
    resource_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Changed {
    Conversation(Box<ConversationSummary>),
    /// Returned when the admin changes the legal hold of a conversation that it cannot read.
    Hold {
        conversation_id: ConversationId,
        legal_hold: LegalHold,
    },
}

pub async fn list(
    app: &App,
    caller: &Caller,
    query: ConversationsQuery,
    paging: Paging,
    on_behalf: OnBehalf,
) -> Result<Vec<ConversationSummary>> {
    let subject = addresses::subject(app, caller, on_behalf.agent.as_deref()).await?;
    let page = paging.page(200, 500)?;
    let archived = query.archived.unwrap_or_default().0;
    let filter = ListFilter {
        archived,
        topic_type: query.resource_type,
        topic_id: query.resource_id,
        unread_first: false,
        ignores_activity: !caller.agent.sees_notes(),
    };
    summaries(app, caller, subject.pk, filter, page).await
}

/// Lists the caller's own conversations, starting with those that have unread messages.
pub async fn list_unread_first(
    app: &App,
    caller: &Caller,
    page: Page,
) -> Result<Vec<ConversationSummary>> {
    let filter = ListFilter { unread_first: true, ..ListFilter::default() };
    summaries(app, caller, caller.agent.pk, filter, page).await
}

async fn summaries(
    app: &App,
    caller: &Caller,
    viewer: AgentPk,
    filter: ListFilter,
    page: Page,
) -> Result<Vec<ConversationSummary>> {
    let base = app.base.clone();
    app.read(caller, move |db, me| {
        me.check_may_read()?;
        let listed = conversations::list(db, viewer, &filter, page)?;
        Summariser::new(db, viewer, me.pk, base)?.summarise_all(db, &listed)
    })
    .await
}

pub async fn get(app: &App, caller: &Caller, id: ConversationId) -> Result<ConversationSummary> {
    let base = app.base.clone();
    app.read(caller, move |db, me| Ok(summary::summarise_one(db, id, me, &base)?.1)).await
}

pub async fn update(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    changes: ConversationChanges,
) -> Result<Changed> {
    let base = app.base.clone();
    let may_read = caller.credential.scopes().contains(Scope::Read);
    if changes.legal_hold.is_some() {
        caller.credential.scopes().require(Scope::Manage, "change a legal hold")?;
    }
    app.write_rate_limited(caller, move |tx, me| {
        editing::apply(tx, id, me, &changes)?;
        Ok(match (summary::summarise_one(tx.db, id, me, &base), changes.legal_hold) {
            (Err(refusal), Some(legal_hold)) if !refusal.is_server_error() => {
                Changed::Hold { conversation_id: id, legal_hold }
            }
            (seen, _) => {
                let mut summary = seen?.1;
                summary.last_message_preview.take_if(|_| !may_read);
                Changed::Conversation(Box::new(summary))
            }
        })
    })
    .await
}

pub async fn participants(
    app: &App,
    caller: &Caller,
    id: ConversationId,
) -> Result<Vec<Participant>> {
    let base = app.base.clone();
    app.read(caller, move |db, me| {
        let own = access::readable_membership(db, id, me)?.member;
        let mut listed = members::list(db, own.conversation_pk)?;
        listed.retain(|(_, agent)| id.is_group() || agent.pk != own.agent_pk);
        listed.retain(|(member, _)| own.can_see_member(member));
        Ok(listed.iter().map(|(_, agent)| Participant::new(agent, &base)).collect())
    })
    .await
}

/// Returns the peer in a direct conversation, and whether any other member is connected.
pub async fn peer_and_presence(
    app: &App,
    caller: &Caller,
    conversation_pk: ConversationPk,
) -> Result<(Option<Agent>, bool)> {
    let (peer, others) = app
        .read(caller, move |db, me| {
            let conversation = conversations::get(db, conversation_pk)?;
            let mut others = members::present_pks(db, conversation_pk)?;
            let is_member = others.contains(&me.pk);
            others.retain(|other| is_member && *other != me.pk);
            Ok((members::peer(db, &conversation, me.pk)?, others))
        })
        .await?;
    Ok((peer, presence::is_any_listening(app, others).await?))
}
