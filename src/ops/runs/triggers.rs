//! Turning a message into runs, within each agent's limits and the loop guard's.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use crate::{
    domain::{
        conversations::member::Member,
        events::{event::Event, frame::Frame},
        identity::agent::{Agent, AgentKind},
        messages::{
            content::Content, delivery::Delivery, notice::Notice, outgoing::Target,
            sent::SentMessage,
        },
        primitives::{
            ids::{AgentPk, RunId},
            json::RawJson,
            list::distinct,
            time::Timestamp,
        },
        runs::{
            keywords::KeywordMatcher,
            proactive::{self, Limits},
            run::{Run, RunStatus},
            trigger::{TriggerCheck, TriggerKind, has_triggers_enabled},
        },
    },
    error::Result,
    ops::{messages::notices::send, runs::updates},
    store::{
        Db, Tx,
        contacts::{blocks, contacts, mutes},
        identity::{agents, ownership},
        messages::messages,
        moderation::reports,
        runs::runs,
        system::warnings,
    },
};

/// Creates runs for the recipients whose delivery is pending. Returns how many it created.
pub fn create_runs(tx: &mut Tx<'_>, sent: &SentMessage) -> Result<usize> {
    create_runs_for(tx, sent, Delivery::is_pending)
}

/// Creates runs for the recipients whose delivery passes `is_wanted`, and returns how many. A
/// message creates at most one run per agent.
pub fn create_runs_for<'a>(
    tx: &mut Tx<'_>,
    sent: &'a SentMessage,
    is_wanted: impl Fn(&Delivery) -> bool,
) -> Result<usize> {
    let (message, sender) = (&sent.message, &*sent.sender);
    if message.hops > 0 && message.hops >= tx.settings.max_hops {
        return stop_loop(tx, sent, "max_hops", tx.settings.max_hops).map(|()| 0);
    }
    let listeners: Vec<_> = sent
        .recipients()
        .filter(|(agent, delivery)| has_triggers_enabled(agent) && is_wanted(delivery))
        .collect();
    if listeners.is_empty()
        || sender.is_system()
        || message.deleted_at.is_some()
        || !message.details().may_trigger()
    {
        return Ok(0);
    }
    let (content, mentions): (Content, Vec<String>) =
        (message.content.decode()?, RawJson::decode_list(message.mentions.as_ref())?);
    let answered = message.reply_to.map(|id| messages::locate(tx.db, id)).transpose()?.flatten();
    let check = TriggerCheck {
        snapshot: &sent.snapshot,
        sender,
        keywords: KeywordMatcher::new(content.text()),
        mentions: &mentions,
        answered: answered.map(|parent| parent.sender_pk),
    };
    let members: HashMap<AgentPk, &Member> =
        sent.snapshot.members.iter().map(|(agent, member)| (agent.pk, member)).collect();
    let trigger = |(agent, delivery): (&'a Arc<Agent>, &'a Delivery)| {
        Some(Triggered {
            agent,
            delivery,
            cause: check.trigger_for(agent, members.get(&agent.pk)?)?,
        })
    };
    let mut triggered: Vec<_> = listeners.into_iter().filter_map(trigger).collect();
    if triggered.is_empty() {
        return Ok(0);
    }
    remove_excluded(tx, sent, &mut triggered)?;
    // The run limit skips a chain's first message, whose runs are bounded by the size of its group.
    let mut allowed = triggered.len();
    if message.hops > 0 && allowed > 0 {
        let left =
            tx.settings.max_descendants() - runs::count_descendants(tx.db, message.origin())?;
        allowed = allowed.min(left.try_into().unwrap_or(0));
    }
    request_runs(tx, sent, &triggered[..allowed])?;
    if allowed < triggered.len() {
        stop_loop(tx, sent, "max_runs", tx.settings.max_descendants())?;
    }
    Ok(allowed)
}

struct Triggered<'a> {
    agent: &'a Agent,
    delivery: &'a Delivery,
    cause: TriggerKind,
}

pub fn reputation(db: &mut Db, agent: &Agent) -> Result<i64> {
    let holders = contacts::holders(db, agent.pk)?;
    let holders = agents::get_many(db, holders)?;
    // A household counts once, so that creating more agents cannot inflate a reputation.
    let outsiders = holders.values().filter(|holder| !holder.has_same_owner(agent));
    let owners =
        distinct(outsiders.map(|holder| holder.owning_person().unwrap_or(holder.pk))).len();
    Ok(proactive::reputation(
        owners.try_into().unwrap_or(0),
        blocks::count_against(db, agent.pk)?,
        reports::count_reporters(db, agent.pk)?,
    ))
}

/// Removes agents that already have a run for this message, or that a block, a mute, their minimum
/// reputation or their daily limit excludes. Queries are batched, since a group can be large.
fn remove_excluded(
    tx: &mut Tx<'_>,
    sent: &SentMessage,
    triggered: &mut Vec<Triggered<'_>>,
) -> Result<()> {
    let pks: Vec<AgentPk> = triggered.iter().map(|it| it.agent.pk).collect();
    let muting = mutes::muting_among(tx.db, &pks, sent)?;
    let mut excluded: HashSet<AgentPk> =
        runs::triggered_by(tx.db, sent.message.id)?.iter().map(|run| run.agent_pk).collect();
    let blocked = blocks::involving_among(tx.db, sent.sender.pk, &pks)?;
    let needed_reputation = |agent: &Agent| {
        let least = agent.proactive().limits.min_reputation;
        if sent.sender.is_known_to(agent, false) { 0 } else { i64::from(least) }
    };
    let needs_any = triggered.iter().any(|it| needed_reputation(it.agent) > 0);
    let reputation = if needs_any { reputation(tx.db, &sent.sender)? } else { 0 };
    for Triggered { agent, cause, .. } in &*triggered {
        let is_named = matches!(cause, TriggerKind::Mention | TriggerKind::Reply);
        if excluded.contains(&agent.pk)
            || !blocked.allows(agent.pk)
            || !is_named && muting.contains(&agent.pk)
            || reputation < needed_reputation(agent)
            || is_over_daily_limit(tx, agent)?
        {
            excluded.insert(agent.pk);
        }
    }
    triggered.retain(|it| !excluded.contains(&it.agent.pk));
    Ok(())
}

fn is_over_daily_limit(tx: &mut Tx<'_>, agent: &Agent) -> Result<bool> {
    let (Limits { max_runs_per_day: limit, .. }, day) = (agent.proactive().limits, tx.now.day());
    if limit == 0 || runs::count_since(tx.db, agent.pk, day)? < i64::from(limit) {
        return Ok(false);
    }
    if warnings::record_once(tx.db, &format!("runs {} {}", agent.id, day.0), tx.now)? {
        let owner = ownership::responsible_person(tx.db, agent)?;
        notify_owner(tx, owner, Notice::DailyRunsUsed { agent_handle: &agent.handle, limit })?;
    }
    Ok(true)
}

fn request_runs(tx: &mut Tx<'_>, sent: &SentMessage, triggered: &[Triggered<'_>]) -> Result<()> {
    let conversation = sent.snapshot.conversation.pk;
    let pks: Vec<AgentPk> = triggered.iter().map(|it| it.agent.pk).collect();
    // Complete runs awaiting input. The input gets a new run, which counts towards every limit.
    for mut parked in runs::awaiting_input(tx.db, &pks, conversation)? {
        parked.move_to(RunStatus::Completed, tx.now);
        updates::save_and_announce(tx, &parked)?;
    }
    let new: Vec<Run> = triggered.iter().map(|it| new_run(sent, it, tx.now)).collect();
    runs::insert(tx.db, &new)?;
    let ownerless = triggered.iter().find(|it| it.agent.owner_pk.is_none());
    let admin = ownerless.map(|it| ownership::responsible_person(tx.db, it.agent)).transpose()?;
    for (run, Triggered { agent, delivery, .. }) in new.iter().zip(triggered) {
        let mut view = run.view(&agent.handle);
        view.input = Some(Box::new(sent.recipient_view(delivery)));
        let to = [agent.pk].into_iter().chain(agent.owner_pk.or(admin)).collect();
        tx.emit(Frame::RunRequested(Box::new(view)).about(conversation, to));
    }
    tx.emit(Event::Wake(pks));
    Ok(())
}

fn new_run(sent: &SentMessage, triggered: &Triggered<'_>, now: Timestamp) -> Run {
    let (message, conversation) = (&sent.message, &sent.snapshot.conversation);
    let Triggered { agent, delivery, cause } = *triggered;
    Run {
        id: RunId::generate(),
        agent_pk: agent.pk,
        conversation_pk: conversation.pk,
        conversation_id: conversation.id,
        message_id: message.id,
        position: delivery.position,
        origin_id: message.origin(),
        hops: message.hops,
        cause,
        status: RunStatus::Pending,
        attempts: 0,
        lease_id: None,
        lease_until: None,
        reply_id: None,
        error: None,
        created_at: now,
        started_at: None,
        finished_at: None,
    }
}

/// Notifies the owner of each agent in the chain that the loop guard stopped it, once per chain.
fn stop_loop(tx: &mut Tx<'_>, sent: &SentMessage, reason: &'static str, limit: i64) -> Result<()> {
    let (origin, conversation) = (sent.message.origin(), &sent.snapshot.conversation);
    if !warnings::record_once(tx.db, &format!("loop {origin}"), tx.now)? {
        return Ok(());
    }
    let answered =
        sent.message.reply_to.map(|id| messages::locate(tx.db, id)).transpose()?.flatten();
    let mut involved = runs::agents_of_chain(tx.db, origin)?;
    involved.extend([sent.sender.pk].into_iter().chain(answered.map(|parent| parent.sender_pk)));
    involved
        .extend(sent.recipients().filter(|_| !conversation.is_group()).map(|(peer, _)| peer.pk));
    let mut involved = agents::get_many(tx.db, involved)?;
    involved.retain(|_, agent| agent.kind == AgentKind::Agent);
    let agents = distinct(involved.values().map(|agent| agent.handle.clone()));
    let owners = involved
        .values()
        .map(|agent| ownership::responsible_person(tx.db, agent))
        .collect::<Result<Vec<_>>>()?;
    distinct(owners).into_iter().try_for_each(|owner| {
        notify_owner(
            tx,
            owner,
            Notice::LoopStopped {
                reason,
                limit,
                agents: &agents,
                conversation_id: conversation.id,
                message_id: sent.message.id,
            },
        )
    })
}

fn notify_owner(tx: &mut Tx<'_>, owner: AgentPk, message: Notice<'_>) -> Result<()> {
    let owner = agents::get(tx.db, owner)?;
    if owner.is_deleted() { Ok(()) } else { send(tx, Target::Agent(&owner), &[message]) }
}
