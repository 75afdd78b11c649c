//! The one send path: a batch of letters becomes messages and deliveries inside one transaction.
//!
//! A refusal is a value in the result and touches no other letter. Only a fault of the database
//! is an `Err`.

mod batch;
mod checks;
pub mod held;
mod lineage;
pub mod triggers;

use std::{
    collections::{HashMap, HashSet, hash_map::Entry},
    sync::Arc,
};

use self::batch::Batch;
use super::{Tx, agents, cases, conversations, keys, messages, quarantine, rooms, unsent};
use crate::{
    domain::{
        agent::invalid_key,
        conversation::Head,
        event::Event,
        ids::{ConversationId, ConversationPk, KeyId},
        message::Sent,
        notice::Notice,
        room::{Outgoing, Plan, Room, Target},
        view::MessageView,
    },
    error::{Error, Result},
};

/// A letter, and what its conversation's actor made of it.
pub struct Posting {
    pub outgoing: Outgoing,
    /// Used only if the room's version is still current.
    pub planned: Option<(Arc<Room>, Result<Plan>)>,
}

#[derive(Clone)]
pub enum Posted {
    /// `backlog` is what the recipient of a direct message now has pending, if it is an agent.
    New { sent: Arc<Sent>, backlog: Option<i64> },
    /// It is a stream or a draft, or is scheduled.
    Held(Box<MessageView>),
    /// The sender has used this `client_msg_id` before.
    Replay,
}

impl Posted {
    pub fn into_view(self) -> Result<MessageView> {
        match self {
            Self::New { sent, .. } => Ok(sent.sender_view()),
            Self::Held(view) => Ok(*view),
            Self::Replay => Err(Error::internal("a new message has a used `client_msg_id`")),
        }
    }
}

/// Charges the rate limit for the posting at this index. Called last, and only for new messages,
/// so that a replay or a refusal costs nothing.
pub type Charge<'a> = &'a mut dyn FnMut(usize) -> Result<()>;

/// Posts notices as part of the caller's transaction. No limit applies to them.
pub fn notice(tx: &mut Tx<'_>, target: Target<'_>, notices: &[Notice<'_>]) -> Result<()> {
    let system = agents::system(tx.db)?;
    let posting = |notice: &Notice<'_>| {
        Ok(Posting {
            outgoing: Outgoing::new(system.clone(), target, notice.letter()?),
            planned: None,
        })
    };
    let postings = notices.iter().map(posting).collect::<Result<Vec<_>>>()?;
    post(tx, &postings.iter().collect::<Vec<_>>(), &mut |_| Ok(()))?
        .into_iter()
        .try_for_each(|outcome| outcome.map(drop))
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
    let (rooms, heads) = lock_rooms(tx, postings)?;
    let fresh =
        postings.iter().map(|posting| &posting.outgoing).filter(|outgoing| outgoing.held.is_none());
    let keys: Vec<&[u8]> = fresh.map(|outgoing| outgoing.retry_key.as_slice()).collect();
    let mut taken = messages::taken_retry_keys(tx.db, &keys)?;
    taken.extend(unsent::taken_retry_keys(tx.db, &keys)?);
    let live_keys = live_added_keys(tx, postings)?;
    let plans: Vec<_> =
        postings.iter().map(|posting| current_plan(posting, &rooms, &live_keys)).collect();
    let mut batch = Batch::lock(tx, heads, plans.iter().flatten().map(|(_, plan)| plan))?;

    let mut outcomes = Vec::with_capacity(postings.len());
    for (index, (Posting { outgoing, .. }, plan)) in postings.iter().zip(plans).enumerate() {
        if taken.contains(outgoing.retry_key.as_slice()) {
            outcomes.push(Ok(Posted::Replay));
            continue;
        }
        match plan.and_then(|(room, plan)| batch.accept(tx, index, outgoing, room, plan, charge)) {
            Ok(held) => {
                taken.insert(outgoing.retry_key.to_vec());
                // `Replay` stands in until the message has its key; see below.
                outcomes.push(Ok(held.map_or(Posted::Replay, Posted::Held)));
            }
            Err(error) if error.is_fault() => return Err(error),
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
    meters.settle(tx)?;
    for (index, sent) in all_sent {
        follow_up(tx, &postings[index].outgoing, &sent)?;
    }
    Ok(outcomes)
}

fn follow_up(tx: &mut Tx<'_>, outgoing: &Outgoing, sent: &Sent) -> Result<()> {
    if outgoing.letter.details.is_quarantined() {
        quarantine::insert(tx.db, sent.message.pk)?;
    }
    if sent.room.conversation.is_case() {
        cases::follow_message(tx, sent)?;
    }
    if let Some(was) = &outgoing.held {
        held::announce_move(tx, &sent.room, &sent.sender, Some(was), &sent.sender_view())?;
    }
    triggers::fire(tx, sent).map(drop)
}

type Rooms = HashMap<ConversationId, Arc<Room>>;
type Heads = HashMap<ConversationPk, Head>;

/// Locks each conversation and returns its room as of that lock.
fn lock_rooms(tx: &mut Tx<'_>, postings: &[&Posting]) -> Result<(Rooms, Heads)> {
    let mut rooms = Rooms::new();
    for Posting { outgoing, planned } in postings {
        let Entry::Vacant(entry) = rooms.entry(outgoing.conversation) else { continue };
        let mut room = match planned {
            Some((room, _)) => Some(room.clone()),
            None => reload(tx, outgoing.conversation)?,
        };
        if let (None, Some(peer)) = (&room, outgoing.peer) {
            rooms::create_direct(tx, outgoing.conversation, outgoing.sender.pk, peer)?;
            room = reload(tx, outgoing.conversation)?;
        }
        if let Some(room) = room {
            entry.insert(room);
        }
    }
    let heads = conversations::lock_heads(tx.db, rooms.values().map(|room| room.conversation.pk))?;
    for (id, room) in &mut rooms {
        if heads.get(&room.conversation.pk).map(|head| head.version) != Some(room.version) {
            *room =
                reload(tx, *id)?.ok_or_else(|| Error::internal("a cached conversation is gone"))?;
        }
    }
    Ok((rooms, heads))
}

fn reload(tx: &mut Tx<'_>, id: ConversationId) -> Result<Option<Arc<Room>>> {
    let room = rooms::load(tx.db, id)?.map(Arc::new);
    if let Some(room) = &room {
        tx.emit(Event::RoomLoaded(room.clone()));
    }
    Ok(room)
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
    rooms: &'a Rooms,
    live_keys: &HashSet<KeyId>,
) -> Result<(&'a Arc<Room>, Plan)> {
    let added_key = posting.outgoing.credential.and_then(|credential| credential.added_key);
    if added_key.is_some_and(|key| !live_keys.contains(&key.id)) {
        return Err(invalid_key());
    }
    let id = posting.outgoing.conversation;
    let room = rooms.get(&id).ok_or_else(|| id.not_found())?;
    let plan = match &posting.planned {
        Some((planned_in, plan)) if planned_in.version == room.version => plan.clone(),
        _ => room.plan(&posting.outgoing),
    };
    Ok((room, plan?))
}
