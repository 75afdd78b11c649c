//! Turning a message into runs, within each agent's limits and the loop guard's.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use crate::{
    domain::{
        conversations::{conversation::Conversation, member::Member},
        events::{event::Event, frame::Frame},
        identity::agent::{Agent, AgentKind},
        messages::{
            content::Content, delivery::Delivery, message::Message, notice::Notice,
            outgoing::Target, sent::SentMessage,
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
    error::{Code, Result},
    ops::{
        messages::notices::send,
        runs::{turn_taking, updates},
    },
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
    turn_taking::record_questions(tx, sent)?;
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
    if message.hops > 0 && message.hops >= tx.settings.max_hops && !sender.is_system() {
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
    let takes_turns =
        sender.takes_turns() || listeners.iter().any(|(agent, _)| agent.takes_turns());
    let turn = if takes_turns { turn_taking::turn_of(tx.db, sent)? } else { None };
    let check = TriggerCheck {
        turn: turn.as_ref(),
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
    request_runs(tx, sent, &sent.snapshot.conversation, &triggered[..allowed])?;
    let causes = triggered[..allowed].iter().map(|it| (it.agent.pk, it.cause));
    turn_taking::update_waits(tx, sent, turn.is_some(), causes)?;
    if allowed < triggered.len() {
        stop_loop(tx, sent, "max_runs", tx.settings.max_descendants())?;
    }
    Ok(allowed)
}

/// Creates a run for one recipient of `sent`, whatever its triggers are. The run's reply goes to
/// `conversation`. The error says why there can be no run.
pub fn create_run(
    tx: &mut Tx<'_>,
    sent: &SentMessage,
    agent: &Agent,
    conversation: &Conversation,
    cause: TriggerKind,
) -> Result<Run> {
    agent.check_may_send()?;
    if sent.message.details().is_quarantined() {
        return Err(Code::ContentBlocked
            .because("the content scanner flagged this text, so it cannot start a run"));
    }
    let refusal = |why: &str| Code::LimitReached.because(format!("{} {why}", agent.handle));
    let delivery = sent.deliveries.iter().find(|it| it.agent_pk == agent.pk && it.is_pending());
    let delivery = delivery.ok_or_else(|| refusal("has a full mailbox"))?;
    if is_over_daily_limit(tx, agent)? {
        return Err(refusal("has reached its `max_runs_per_day`"));
    }
    let (hops, origin) = (sent.message.hops, sent.message.origin());
    if hops > 0
        && (hops >= tx.settings.max_hops
            || runs::count_descendants(tx.db, origin)? >= tx.settings.max_descendants())
    {
        return Err(refusal(
            "was not started, because the loop guard has stopped this chain of runs",
        ));
    }
    Ok(request_runs(tx, sent, conversation, &[Triggered { agent, delivery, cause }])?.remove(0))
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
        let is_named =
            matches!(cause, TriggerKind::Mention | TriggerKind::Reply | TriggerKind::Answer);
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

fn request_runs(
    tx: &mut Tx<'_>,
    sent: &SentMessage,
    conversation: &Conversation,
    triggered: &[Triggered<'_>],
) -> Result<Vec<Run>> {
    let pks: Vec<AgentPk> = triggered.iter().map(|it| it.agent.pk).collect();
    // Complete runs awaiting input. The input gets a new run, which counts towards every limit.
    for mut parked in runs::awaiting_input(tx.db, &pks, conversation.pk)? {
        parked.move_to(RunStatus::Completed, tx.now);
        updates::save_and_tell_owner(tx, &parked)?;
    }
    let new: Vec<Run> =
        triggered.iter().map(|it| new_run(&sent.message, conversation, it, tx.now)).collect();
    runs::insert(tx.db, &new)?;
    let ownerless = triggered.iter().find(|it| it.agent.owner_pk.is_none());
    let admin = ownerless.map(|it| ownership::responsible_person(tx.db, it.agent)).transpose()?;
    for (run, Triggered { agent, delivery, .. }) in new.iter().zip(triggered) {
        let mut view = run.view(&agent.handle);
        view.input = Some(Box::new(sent.recipient_view(delivery)));
        let to = [agent.pk].into_iter().chain(agent.owner_pk.or(admin)).collect();
        tx.emit(Frame::RunRequested(Box::new(view)).about(conversation.pk, to));
    }
    if !new.is_empty() {
        let members = if conversation.pk == sent.message.conversation_pk {
            sent.snapshot.members.iter().map(|(agent, _)| agent.pk).collect()
        } else {
            Vec::new()
        };
        updates::announce_activity(tx, conversation, members, &pks);
    }
    tx.emit(Event::Wake(pks));
    Ok(new)
}

fn new_run(
    message: &Message,
    conversation: &Conversation,
    triggered: &Triggered<'_>,
    now: Timestamp,
) -> Run {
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
        merged_into: None,
        rejected_id: None,
        output: None,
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

pub fn notify_owner(tx: &mut Tx<'_>, owner: AgentPk, message: Notice<'_>) -> Result<()> {
    let owner = agents::get(tx.db, owner)?;
    if owner.is_deleted() { Ok(()) } else { send(tx, Target::Agent(&owner), &[message]) }
}
