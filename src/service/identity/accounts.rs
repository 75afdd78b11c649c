//! Making and deleting identities.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use serde_json::json;

use crate::{
    domain::{
        identity::{
            agent::{Agent, AgentStatus},
            key::Caller,
            profile::{Account, NewAccount},
        },
        moderation::audit::Action,
        primitives::{
            ids::{AgentPk, ConversationId},
            public_url::PublicUrl,
            secret::{self, Digest},
        },
    },
    error::{Code, Error, Result},
    ops::groups::membership,
    service::App,
    store::{
        Db, Tx,
        contacts::contacts,
        conversations::members,
        email::emails,
        groups::invitations,
        identity::{agents, keys},
        messages::mailboxes,
        moderation::audit_entries,
    },
};

/// How long one step of a deletion keeps the writer.
const STEP_TIME: Duration = Duration::from_millis(10);
const GROUPS_PER_READ: i64 = 1000;

pub fn create(tx: &mut Tx<'_>, draft: &Agent, base: &PublicUrl) -> Result<NewAccount> {
    if let Some(owner) = draft.owner_pk {
        // The lock keeps two nodes from both taking the last place.
        mailboxes::lock(tx.db, [owner])?;
        tx.settings.quota.check_agents(agents::count_owned_by(tx.db, owner)? + 1)?;
    }
    let api_key = secret::generate_api_key();
    let agent =
        agents::insert(tx, &Agent { key_hash: Some(Digest::of(&api_key)), ..draft.clone() })?;
    Ok(NewAccount { agent: Account::new(&agent, base), api_key })
}

/// Its messages stay, and its handle is never given out again. A human's agents go with it.
///
/// It leaves its groups a few at a time, so that others' sends go on. If the server stops meanwhile,
/// the identity is still there, and can be deleted again.
pub async fn delete(app: Arc<App>, caller: Caller, agent: Arc<Agent>) -> Result<()> {
    caller.agent.check_may_delete(&agent)?;
    // A task of its own, so that it is not left half done if the client hangs up.
    let deletion = actix::spawn(async move { delete_in_steps(&app, &caller, agent).await });
    deletion.await.map_err(Error::internal)?
}

async fn delete_in_steps(app: &App, caller: &Caller, agent: Arc<Agent>) -> Result<()> {
    let pk = agent.pk;
    if caller.agent.pk != pk {
        app.write(caller, move |tx, _| keys::delete_all_of(tx, pk)).await?;
    }
    loop {
        let owned = app.read(caller, move |db, _| agents::any_owned_by(db, pk)).await?;
        let next = owned.map_or_else(|| agent.clone(), Arc::new);
        leave_groups(app, caller, &next).await?;
        let is_last = next.pk == pk;
        let finish = move |tx: &mut Tx<'_>, me: &Agent| {
            // It may have joined a group, or made an agent, since the last look.
            if !members::some_groups_of(tx.db, next.pk, 1)?.is_empty()
                || agents::any_owned_by(tx.db, next.pk)?.is_some()
            {
                return Ok(None);
            }
            if is_last {
                audit_entries::record_if_admin(
                    tx,
                    me,
                    Action::IdentityDeleted,
                    &next.handle,
                    &json!({}),
                )?;
            }
            mark_deleted(tx, next.pk).map(Some)
        };
        if let Some(avatar) = app.write(caller, finish).await? {
            app.blobs.discard_avatar(avatar.as_deref()).await;
            if is_last {
                return Ok(());
            }
        }
    }
}

async fn leave_groups(app: &App, caller: &Caller, agent: &Arc<Agent>) -> Result<()> {
    let pk = agent.pk;
    loop {
        let look = move |db: &mut Db, _: &Agent| members::some_groups_of(db, pk, GROUPS_PER_READ);
        let (groups, mut done) = (Arc::new(app.read(caller, look).await?), 0);
        if groups.is_empty() {
            return Ok(());
        }
        while done < groups.len() {
            let (agent, groups) = (agent.clone(), groups.clone());
            done += app.write(caller, move |tx, _| leave_some(tx, &agent, &groups[done..])).await?;
        }
    }
}

/// Says how many of `groups` it got through.
fn leave_some(tx: &mut Tx<'_>, agent: &Agent, groups: &[ConversationId]) -> Result<usize> {
    let deadline = Instant::now() + STEP_TIME;
    for (index, group) in groups.iter().enumerate() {
        match membership::leave(tx, *group, agent) {
            // It was removed, or the group was deleted, since the list was read.
            Err(gone) if matches!(gone.code, Code::ConversationNotFound | Code::GroupDeleted) => {}
            outcome => drop(outcome?),
        }
        if Instant::now() >= deadline {
            return Ok(index + 1);
        }
    }
    Ok(groups.len())
}

/// Returns the avatar that it had.
fn mark_deleted(tx: &mut Tx<'_>, agent: AgentPk) -> Result<Option<String>> {
    let mut avatar = None;
    agents::update(tx, agent, |agent| {
        avatar = agent.avatar.take();
        agent.status = AgentStatus::Deleted;
        (agent.key_hash, agent.email, agent.description) = (None, None, None);
        Ok(())
    })?;
    keys::delete_all_of(tx, agent)?;
    invitations::delete_received_by(tx.db, agent, None)?;
    emails::delete_inboxes_of(tx.db, agent)?;
    contacts::delete_all_with(tx.db, agent)?;
    Ok(avatar)
}
