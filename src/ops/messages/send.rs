//! The one send path: turns a batch of sends into messages and deliveries in one transaction.
//!
//! A refused send is an item in the returned list, and does not affect the others. Only a server
//! error, such as a database failure, fails the whole batch.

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
            sent::{SendResult, SentMessage},
        },
        primitives::ids::{ConversationId, KeyId},
    },
    error::{Error, Result},
    ops::{
        cases::workflow,
        conversations::joining,
        messages::{
            batch::{Batch, Charge, Heads},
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

/// Sends one message as part of the caller's transaction, outside the rate limit.
pub fn send_one(tx: &mut Tx<'_>, outgoing: &Outgoing) -> Result<SendResult> {
    send_batch(tx, &[outgoing], &mut |_| Ok(()))?.remove(0)
}

/// The results are in the order of `sends`, which is also the order of their `seq`s.
pub fn send_batch(
    tx: &mut Tx<'_>,
    sends: &[&Outgoing],
    charge: Charge<'_>,
) -> Result<Vec<Result<SendResult>>> {
    if sends.is_empty() {
        return Ok(Vec::new());
    }
    let (snapshots, heads) = lock_conversations(tx, sends)?;
    let first_tries = sends.iter().filter(|outgoing| outgoing.unsent.is_none());
    let keys: Vec<&[u8]> = first_tries.map(|outgoing| outgoing.retry_key.as_slice()).collect();
    let mut taken = messages::taken_retry_keys(tx.db, &keys)?;
    taken.extend(unsent::taken_retry_keys(tx.db, &keys)?);
    let live_keys = live_added_keys(tx, sends)?;
    let plans: Vec<_> =
        sends.iter().map(|outgoing| current_plan(outgoing, &snapshots, &live_keys)).collect();
    let mut batch = Batch::lock(tx, heads, plans.iter().flatten().map(|(_, plan)| plan))?;

    let mut results = Vec::with_capacity(sends.len());
    for (index, (outgoing, plan)) in sends.iter().zip(plans).enumerate() {
        if taken.contains(outgoing.retry_key.as_slice()) {
            results.push(Ok(SendResult::Duplicate));
            continue;
        }
        match plan
            .and_then(|(snapshot, plan)| batch.accept(tx, index, outgoing, snapshot, plan, charge))
        {
            Ok(unsent) => {
                taken.insert(outgoing.retry_key.to_vec());
                // `Duplicate` is a placeholder, replaced below once the message is inserted.
                results.push(Ok(unsent.map_or(SendResult::Duplicate, SendResult::Unsent)));
            }
            Err(error) if error.is_server_error() => return Err(error),
            Err(refusal) => results.push(Err(refusal)),
        }
    }
    let (all_sent, meters) = batch.write(tx, sends)?;
    for (index, sent) in &all_sent {
        tx.emit(Event::Sent(sent.clone()));
        results[*index] = Ok(SendResult::Sent(sent.clone()));
    }

    // These steps may send notices, so they must come after the counters are written back.
    meters.save(tx)?;
    for (index, sent) in &all_sent {
        follow_up(tx, sends[*index], sent)?;
    }
    Ok(results)
}

fn follow_up(tx: &mut Tx<'_>, outgoing: &Outgoing, sent: &SentMessage) -> Result<()> {
    if outgoing.new_message.details.is_quarantined() {
        quarantine::insert(tx.db, sent.message.pk)?;
    }
    if sent.snapshot.conversation.is_case() {
        workflow::on_message_sent(tx, sent)?;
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

/// Locks each conversation and returns its snapshot as of that lock.
fn lock_conversations(tx: &mut Tx<'_>, sends: &[&Outgoing]) -> Result<(Snapshots, Heads)> {
    let mut snapshots = Snapshots::new();
    for outgoing in sends {
        let Entry::Vacant(entry) = snapshots.entry(outgoing.conversation) else { continue };
        let mut snapshot = match &outgoing.planned {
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

/// Returns which added keys used by `sends` still exist. Main keys are checked by the snapshot.
fn live_added_keys(tx: &mut Tx<'_>, sends: &[&Outgoing]) -> Result<HashSet<KeyId>> {
    let credentials = sends.iter().filter_map(|outgoing| outgoing.credential.as_ref());
    let added = credentials.filter(|credential| credential.added_key.is_some());
    let found = keys::by_hashes(tx.db, added.map(|credential| credential.key_hash))?;
    Ok(found.into_iter().map(|key| key.id).collect())
}

fn current_plan<'a>(
    outgoing: &Outgoing,
    snapshots: &'a Snapshots,
    live_keys: &HashSet<KeyId>,
) -> Result<(&'a Arc<ConversationSnapshot>, DeliveryPlan)> {
    let added_key = outgoing.credential.and_then(|credential| credential.added_key);
    if added_key.is_some_and(|key| !live_keys.contains(&key.id)) {
        return Err(invalid_key());
    }
    let id = outgoing.conversation;
    let snapshot = snapshots.get(&id).ok_or_else(|| id.not_found())?;
    let plan = match &outgoing.planned {
        Some((planned_in, plan)) if planned_in.version == snapshot.version => plan.clone(),
        _ => snapshot.plan(outgoing),
    };
    Ok((snapshot, plan?))
}
