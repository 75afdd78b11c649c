//! Starting a group, a lab or a case.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::{
            conversation::{Conversation, Resource},
            member::{Access, NewMember},
        },
        groups::{
            group::{checked_avatar, checked_description, checked_name},
            invitation::{AddResult, Admission},
        },
        identity::{
            agent::{Agent, AgentKind},
            key::Caller,
        },
        messages::notice::Notice,
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk},
            public_url::PublicUrl,
            time::Timestamp,
        },
    },
    error::{Error, Result},
    ops::groups::membership,
    service::{
        App,
        groups::{post_notice, view::Group},
        identity::addresses,
    },
    store::{
        Tx,
        conversations::{conversations, members},
        groups::rosters,
        identity::agents,
        metering::quotas,
    },
};

#[derive(Default, Deserialize, ToSchema)]
pub struct NewGroup {
    pub name: String,
    pub description: Option<String>,
    pub avatar_url: Option<String>,
    pub topic: Option<Resource>,
    /// Addresses. Each joins at once or is invited, as when added later.
    pub member_handles: Option<Vec<String>>,
    /// One of the caller's rosters, whose members are added too.
    pub roster_id: Option<String>,
    /// Makes it a lab: this agent is added, and is triggered by any human message that names no agent.
    pub orchestrator: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct CreatedGroup {
    pub group: Group,
    pub add_results: Vec<AddResult>,
}

pub async fn create(app: &App, caller: &Caller, new: NewGroup) -> Result<CreatedGroup> {
    caller.agent.check_not_customer()?;
    let mut draft =
        Conversation::new(ConversationId::generate_group(), caller.agent.pk, Timestamp::now());
    draft.name = Some(checked_name(&new.name)?);
    draft.description = checked_description(new.description.as_deref())?;
    draft.avatar = checked_avatar(new.avatar_url.as_deref())?;
    draft.set_topic(new.topic.as_ref())?;
    let mut handles = new.member_handles.unwrap_or_default();
    if let Some(text) = new.orchestrator {
        draft.orchestrator_pk = Some(orchestrator_named(app, caller, &text).await?);
        handles.push(text);
    }
    let (wanted, base) =
        (wanted_members(app, caller, &handles, new.roster_id.as_deref()).await?, app.base.clone());
    app.write_rate_limited(caller, move |tx, me| {
        quotas::take_group(tx, me)?;
        let (group, add_results) = insert_group(tx, draft.clone(), me, &wanted, &base)?;
        Ok(CreatedGroup { group: Group::seen_by(tx.db, group.id, me, &base)?, add_results })
    })
    .await
}

pub async fn orchestrator_named(app: &App, caller: &Caller, text: &str) -> Result<AgentPk> {
    let agent = addresses::resolve(app, caller, text).await?;
    if agent.kind == AgentKind::Agent {
        Ok(agent.pk)
    } else {
        Err(Error::invalid("orchestrator", "must be an agent"))
    }
}

/// Those named and those on the roster, each once, less the caller.
pub async fn wanted_members(
    app: &App,
    caller: &Caller,
    handles: &[String],
    roster: Option<&str>,
) -> Result<Vec<Arc<Agent>>> {
    let mut wanted = addresses::resolve_members(app, caller, handles).await?;
    if let Some(id) = roster.map(str::parse).transpose()? {
        let mut listed = app
            .read(caller, move |db, me| {
                rosters::get(db, id, me.pk).and_then(|_| rosters::members(db, id))
            })
            .await?;
        listed.retain(|agent| wanted.iter().all(|named| named.pk != agent.pk));
        wanted.extend(listed.into_iter().map(Arc::new));
    }
    wanted.retain(|agent| agent.pk != caller.agent.pk);
    Ok(wanted)
}

pub fn insert_group(
    tx: &mut Tx<'_>,
    draft: Conversation,
    me: &Agent,
    wanted: &[Arc<Agent>],
    base: &PublicUrl,
) -> Result<(Conversation, Vec<AddResult>)> {
    me.check_needs_no_approval("start a group")?;
    let mut group = conversations::insert(tx.db, draft)?;
    let customer = group.customer_pk.map(|customer| NewMember::new(customer, Access::Member));
    let first: Vec<_> =
        [NewMember::new(me.pk, Access::Owner)].into_iter().chain(customer).collect();
    members::join(tx, &mut group, &first)?;
    // One of them may have been deleted, or have changed its settings, since it was looked up.
    let current = agents::get_many(tx.db, wanted.iter().map(|agent| agent.pk))?;
    let wanted: Vec<&Agent> = wanted.iter().filter_map(|agent| current.get(&agent.pk)).collect();
    let add_results =
        membership::add_or_invite_new(tx, &mut group, me, &wanted, Access::Member, base)?;
    let joined = add_results.iter().filter(|result| result.outcome == Admission::Joined);
    let founders: Vec<&str> = joined.map(|result| result.handle.as_str()).collect();
    // A case starts with what its customer or its staff say.
    if !group.is_case() {
        post_notice(
            tx,
            group.id,
            Notice::MemberJoined { agent_handle: &me.handle, founders: &founders },
        )?;
    }
    Ok((group, add_results))
}

/// For when nobody is there to be told of a refusal, and one must not stop the others.
pub fn add_ignoring_refusals(
    tx: &mut Tx<'_>,
    group: ConversationPk,
    me: &Agent,
    wanted: impl Iterator<Item = AgentPk>,
    base: &PublicUrl,
) -> Result<()> {
    for agent in wanted {
        let mut group = conversations::get(tx.db, group)?;
        drop(tx.attempt(|tx| {
            membership::add_or_invite(tx, &mut group, me, agent, Access::Member, base)
        })?);
    }
    Ok(())
}
