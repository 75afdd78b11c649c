//! The one send path: a batch of letters becomes messages and deliveries inside one transaction.
//!
//! A refusal is a value in the result and touches no other letter. Only a fault of the database
//! is an `Err`.

use std::{
    collections::{HashMap, HashSet, hash_map::Entry},
    sync::Arc,
};

use crate::{
    domain::{
        conversations::snapshot::ConversationSnapshot,
        events::event::Event,
        identity::agent::invalid_key,
        messages::{
            outgoing::{DeliveryPlan, Outgoing},
            sent::SentMessage,
            view::MessageView,
        },
        primitives::ids::{ConversationId, KeyId},
    },
    error::{Error, Result},
    ops::{
        cases::workflow,
        conversations::joining,
        messages::{
            batch::{self, Batch, Charge, Heads},
            deferred,
        },
        runs::triggers,
    },
    store::{
        Tx,
        conversations::{conversations, snapshots},
        identity::keys,
        messages::{messages, unsent},
        moderation::quarantine,
    },
};

/// A letter, and what its conversation's actor made of it.
pub struct Posting {
    pub outgoing: Outgoing,
    /// Used only if the room's version is still current.
    pub planned: Option<(Arc<ConversationSnapshot>, Result<DeliveryPlan>)>,
}

#[derive(Clone)]
pub enum Posted {
    /// `backlog` is what the recipient of a direct message now has pending, if it is an agent.
    New { sent: Arc<SentMessage>, backlog: Option<i64> },
    /// It is a stream or a draft, or is scheduled.
    Unsent(Box<MessageView>),
    /// The sender has used this `client_msg_id` before.
    Replay,
}

impl Posted {
    pub fn into_view(self) -> Result<MessageView> {
        match self {
            Self::New { sent, .. } => Ok(sent.sender_view()),
            Self::Unsent(view) => Ok(*view),
            Self::Replay => Err(Error::internal("a new message has a used `client_msg_id`")),
        }
    }
}

/// Posts one letter as part of the caller's transaction, outside the rate limit.
pub fn post_one(tx: &mut Tx<'_>, outgoing: Outgoing) -> Result<Posted> {
    post(tx, &[&Posting { outgoing, planned: None }], &mut |_| Ok(()))?.remove(0)
}

/// The outcomes are in the order of `postings`, which is also the order of their `seq`s.
pub fn post(
    tx: &mut Tx<'_>,
    postings: &[&Posting],
    charge: Charge<'_>,
) -> Result<Vec<Result<Posted>>> {
    if postings.is_empty() {
        return Ok(Vec::new());
    }
    let (snapshots, heads) = lock_conversations(tx, postings)?;
    let fresh = postings
        .iter()
        .map(|posting| &posting.outgoing)
        .filter(|outgoing| outgoing.unsent.is_none());
    let keys: Vec<&[u8]> = fresh.map(|outgoing| outgoing.retry_key.as_slice()).collect();
    let mut taken = messages::taken_retry_keys(tx.db, &keys)?;
    taken.extend(unsent::taken_retry_keys(tx.db, &keys)?);
    let live_keys = live_added_keys(tx, postings)?;
    let plans: Vec<_> =
        postings.iter().map(|posting| current_plan(posting, &snapshots, &live_keys)).collect();
    let mut batch = Batch::lock(tx, heads, plans.iter().flatten().map(|(_, plan)| plan))?;

    let mut outcomes = Vec::with_capacity(postings.len());
    for (index, (Posting { outgoing, .. }, plan)) in postings.iter().zip(plans).enumerate() {
        if taken.contains(outgoing.retry_key.as_slice()) {
            outcomes.push(Ok(Posted::Replay));
            continue;
        }
        match plan
            .and_then(|(snapshot, plan)| batch.accept(tx, index, outgoing, snapshot, plan, charge))
        {
            Ok(unsent) => {
                taken.insert(outgoing.retry_key.to_vec());
                // `Replay` stands in until the message has its key; see below.
                outcomes.push(Ok(unsent.map_or(Posted::Replay, Posted::Unsent)));
            }
            Err(error) if error.is_server_error() => return Err(error),
            Err(refusal) => outcomes.push(Err(refusal)),
        }
    }
    let (accepted, meters) = batch.write(tx, postings)?;
    let mut all_sent = Vec::with_capacity(accepted.len());
    for batch::Accepted { index, sent, backlog } in accepted {
        let sent = Arc::new(sent);
        tx.emit(Event::Sent(sent.clone()));
        outcomes[index] = Ok(Posted::New { sent: sent.clone(), backlog });
        all_sent.push((index, sent));
    }
    // What follows may post notices, so the counters have been written back first.
    meters.save(tx)?;
    for (index, sent) in all_sent {
        follow_up(tx, &postings[index].outgoing, &sent)?;
    }
    Ok(outcomes)
}

fn follow_up(tx: &mut Tx<'_>, outgoing: &Outgoing, sent: &SentMessage) -> Result<()> {
    if outgoing.new_message.details.is_quarantined() {
        quarantine::insert(tx.db, sent.message.pk)?;
    }
    if sent.snapshot.conversation.is_case() {
        workflow::follow_message(tx, sent)?;
    }
    if let Some(previous) = &outgoing.unsent {
        deferred::announce_state_change(
            tx,
            &sent.snapshot,
            &sent.sender,
            Some(previous),
            &sent.sender_view(),
        )?;
    }
    triggers::create_runs(tx, sent).map(drop)
}

type Snapshots = HashMap<ConversationId, Arc<ConversationSnapshot>>;

/// Locks each conversation and returns its room as of that lock.
fn lock_conversations(tx: &mut Tx<'_>, postings: &[&Posting]) -> Result<(Snapshots, Heads)> {
    let mut snapshots = Snapshots::new();
    for Posting { outgoing, planned } in postings {
        let Entry::Vacant(entry) = snapshots.entry(outgoing.conversation) else { continue };
        let mut snapshot = match planned {
            Some((snapshot, _)) => Some(snapshot.clone()),
            None => reload(tx, outgoing.conversation)?,
        };
        if let (None, Some(peer)) = (&snapshot, outgoing.peer) {
            joining::create_direct(tx, outgoing.conversation, outgoing.sender.pk, peer)?;
            snapshot = reload(tx, outgoing.conversation)?;
        }
        if let Some(snapshot) = snapshot {
            entry.insert(snapshot);
        }
    }
    let heads = conversations::lock_heads(
        tx.db,
        snapshots.values().map(|snapshot| snapshot.conversation.pk),
    )?;
    for (id, snapshot) in &mut snapshots {
        if heads.get(&snapshot.conversation.pk).map(|head| head.version) != Some(snapshot.version) {
            *snapshot =
                reload(tx, *id)?.ok_or_else(|| Error::internal("a cached conversation is gone"))?;
        }
    }
    Ok((snapshots, heads))
}

fn reload(tx: &mut Tx<'_>, id: ConversationId) -> Result<Option<Arc<ConversationSnapshot>>> {
    let snapshot = snapshots::load(tx.db, id)?.map(Arc::new);
    if let Some(snapshot) = &snapshot {
        tx.emit(Event::SnapshotLoaded(snapshot.clone()));
    }
    Ok(snapshot)
}

/// A room knows its members' main keys. The others have to be looked up.
fn live_added_keys(tx: &mut Tx<'_>, postings: &[&Posting]) -> Result<HashSet<KeyId>> {
    let credentials = postings.iter().filter_map(|posting| posting.outgoing.credential.as_ref());
    let added = credentials.filter(|credential| credential.added_key.is_some());
    let found = keys::by_hashes(tx.db, added.map(|credential| credential.key_hash))?;
    Ok(found.into_iter().map(|key| key.id).collect())
}

fn current_plan<'a>(
    posting: &Posting,
    snapshots: &'a Snapshots,
    live_keys: &HashSet<KeyId>,
) -> Result<(&'a Arc<ConversationSnapshot>, DeliveryPlan)> {
    let added_key = posting.outgoing.credential.and_then(|credential| credential.added_key);
    if added_key.is_some_and(|key| !live_keys.contains(&key.id)) {
        return Err(invalid_key());
    }
    let id = posting.outgoing.conversation;
    let snapshot = snapshots.get(&id).ok_or_else(|| id.not_found())?;
    let plan = match &posting.planned {
        Some((planned_in, plan)) if planned_in.version == snapshot.version => plan.clone(),
        _ => snapshot.plan(&posting.outgoing),
    };
    Ok((snapshot, plan?))
}
