//! Creating, reading, changing and deleting groups.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::conversation::{Conversation, Resource},
        groups::{
            group::{GroupChanges, Tombstone, checked_avatar, checked_description, checked_name},
            invitation::AddResult,
        },
        identity::{
            agent::{Agent, AgentKind},
            key::Caller,
        },
        primitives::{
            ids::{AgentPk, ConversationId},
            time::Timestamp,
        },
    },
    error::{Error, Result},
    ops::{conversations::editing, groups::lifecycle, metering::group_quota},
    service::{app::App, groups::view::Group, identity::addresses},
    store::groups::rosters,
};

#[derive(Default, Deserialize, ToSchema)]
pub struct NewGroup {
    pub name: String,
    pub description: Option<String>,
    pub avatar_url: Option<String>,
    pub topic: Option<Resource>,
    /// The members' addresses. Each joins immediately or is invited, as when added later.
    pub member_handles: Option<Vec<String>>,
    /// One of the caller's rosters, whose members are added too.
    pub roster_id: Option<String>,
    /// Makes the group a lab: this agent is added, and is triggered by any message from a person
    /// that names no agent.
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
        group_quota::reserve(tx, me)?;
        let (group, add_results) = lifecycle::create(tx, draft.clone(), me, &wanted, &base)?;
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

/// Returns the named identities and the roster's members, without duplicates or the caller.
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

pub async fn get(app: &App, caller: &Caller, id: ConversationId) -> Result<Group> {
    let base = app.base.clone();
    app.read(caller, move |db, me| Group::seen_by(db, id, me, &base)).await
}

pub async fn update(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    changes: GroupChanges,
) -> Result<Group> {
    let (base, changes_avatar) = (app.base.clone(), changes.avatar_url.is_some());
    let orchestrator = match &changes.orchestrator {
        Some(Some(text)) => Some(Some(orchestrator_named(app, caller, text).await?)),
        other => other.as_ref().map(|_| None),
    };
    let change = app.write_rate_limited(caller, move |tx, me| {
        let old = editing::edit(tx, id, me, |group, _| {
            group.orchestrator_pk = orchestrator.unwrap_or(group.orchestrator_pk);
            changes.apply(group, &base)
        })?;
        Ok((old, Group::seen_by(tx.db, id, me, &base)?))
    });
    let (old, group) = change.await?;
    if changes_avatar && app.base.avatar(old.avatar.as_deref()) != group.avatar_url {
        app.blobs.discard_avatar(old.avatar.as_deref()).await;
    }
    Ok(group)
}

pub async fn delete(app: &App, caller: &Caller, id: ConversationId) -> Result<Tombstone> {
    let (tombstone, avatar) =
        app.write_rate_limited(caller, move |tx, me| lifecycle::delete(tx, id, me)).await?;
    app.blobs.discard_avatar(avatar.as_deref()).await;
    Ok(tombstone)
}
