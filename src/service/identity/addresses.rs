//! Resolves an address that a caller typed to an identity.

use std::{collections::HashMap, sync::Arc};

use crate::{
    domain::{
        groups::group::MAX_GROUP_MEMBERS,
        identity::{address::Address, agent::Agent, key::Caller},
    },
    error::{Error, Result},
    service::app::App,
    store::{
        Db,
        identity::{agent_cache::Freshness, agents},
    },
};

pub async fn resolve(app: &App, caller: &Caller, text: &str) -> Result<Arc<Agent>> {
    resolve_address(app, caller, &Address::new(text), Freshness::Current).await
}

/// Like [`resolve`], but `me` means the caller.
pub async fn resolve_or_me(app: &App, caller: &Caller, handle: &str) -> Result<Arc<Agent>> {
    if handle == "me" { Ok(caller.agent.clone()) } else { resolve(app, caller, handle).await }
}

pub async fn resolve_address(
    app: &App,
    caller: &Caller,
    address: &Address,
    freshness: Freshness,
) -> Result<Arc<Agent>> {
    Resolver::default().resolve(app, caller, address, freshness).await
}

/// Resolves several addresses while loading the caller's contacts at most once.
#[derive(Default)]
pub struct Resolver {
    /// The caller's contacts and household by lowercase display name. Loaded on the first address
    /// that is not a handle.
    known_agents: Option<HashMap<String, Vec<Agent>>>,
}

impl Resolver {
    pub async fn resolve(
        &mut self,
        app: &App,
        caller: &Caller,
        address: &Address,
        freshness: Freshness,
    ) -> Result<Arc<Agent>> {
        if let Some(agent) = by_handle(app, caller, address, freshness).await? {
            return Ok(agent);
        }
        let known = match &self.known_agents {
            Some(known) => known,
            None => self.known_agents.insert(app.read(caller, by_display_name).await?),
        };
        let namesakes = known.get(address.as_str()).cloned().unwrap_or_default();
        address.pick_by_display_name(namesakes).map(Arc::new)
    }
}

fn by_display_name(db: &mut Db, me: &Agent) -> Result<HashMap<String, Vec<Agent>>> {
    let mut known = HashMap::<_, Vec<_>>::new();
    for agent in agents::contacts_and_siblings(db, me)? {
        if let Some(name) = agent.display_name.as_ref().filter(|_| me.can_address(&agent)) {
            known.entry(name.to_lowercase()).or_default().push(agent);
        }
    }
    Ok(known)
}

/// Resolves `address` as a handle only, never as a display name.
pub async fn by_handle(
    app: &App,
    caller: &Caller,
    address: &Address,
    freshness: Freshness,
) -> Result<Option<Arc<Agent>>> {
    first_candidate(app, caller, address, freshness, |agent| caller.agent.can_address(agent)).await
}

/// Like [`resolve`], but also finds a deleted identity, whose messages and other records remain.
pub async fn resolve_including_deleted(
    app: &App,
    caller: &Caller,
    text: &str,
) -> Result<Arc<Agent>> {
    let address = Address::new(text);
    match resolve_address(app, caller, &address, Freshness::Current).await {
        Err(refusal)
            if !refusal.is_server_error() && caller.agent.can_find_deleted_identities() =>
        {
            first_candidate(app, caller, &address, Freshness::Current, Agent::is_deleted)
                .await?
                .ok_or(refusal)
        }
        outcome => outcome,
    }
}

async fn first_candidate(
    app: &App,
    caller: &Caller,
    address: &Address,
    freshness: Freshness,
    is_wanted: impl Fn(&Agent) -> bool,
) -> Result<Option<Arc<Agent>>> {
    for handle in address.candidates(&caller.agent) {
        if let Some(agent) =
            app.agents.find(&handle, freshness).await?.filter(|agent| is_wanted(agent))
        {
            return Ok(Some(agent));
        }
    }
    Ok(None)
}

pub async fn resolve_other(
    app: &App,
    caller: &Caller,
    text: &str,
    action: &str,
) -> Result<Arc<Agent>> {
    let other = resolve(app, caller, text).await?;
    check_other(&caller.agent, &other, action).map(|()| other)
}

/// Fails if `other` is the caller or `system`. `action` is a verb for the error, such as "block".
pub fn check_other(me: &Agent, other: &Agent, action: &str) -> Result<()> {
    other.check_not_system()?;
    if other.pk == me.pk {
        return Err(Error::invalid(
            "handle",
            format!("is your own, and you cannot {action} yourself"),
        ));
    }
    Ok(())
}

/// Resolves a list of member addresses in order, dropping duplicates.
pub async fn resolve_members(
    app: &App,
    caller: &Caller,
    texts: &[String],
) -> Result<Vec<Arc<Agent>>> {
    if texts.len() > MAX_GROUP_MEMBERS {
        return Err(Error::invalid(
            "member_handles",
            format!("can have at most {MAX_GROUP_MEMBERS} items"),
        ));
    }
    let mut members: Vec<Arc<Agent>> = Vec::new();
    let mut resolver = Resolver::default();
    for text in texts {
        let agent = resolver.resolve(app, caller, &Address::new(text), Freshness::Current).await?;
        agent.check_not_system()?;
        if members.iter().all(|member| member.pk != agent.pk) {
            members.push(agent);
        }
    }
    Ok(members)
}

/// Returns whose data a read is about: the caller, or the owned agent that `?agent=` names.
pub async fn subject(app: &App, caller: &Caller, agent: Option<&str>) -> Result<Arc<Agent>> {
    let Some(text) = agent else { return Ok(caller.agent.clone()) };
    let subject = resolve(app, caller, text).await?;
    caller.agent.check_may_read_as(&subject)?;
    Ok(subject)
}
