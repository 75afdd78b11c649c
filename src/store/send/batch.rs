//! The counters that a batch has locked: advanced in memory, and written back once.

use std::{collections::HashMap, sync::Arc};

use super::{Charge, Heads, Posting, checks, held, lineage};
use crate::{
    domain::{
        agent::{Agent, AgentKind},
        case::Channel,
        delivery::{Delivery, Mailbox, Tray},
        email,
        ids::{AgentPk, MessageId, MessagePk},
        json::RawJson,
        message::{Message, Sent, State},
        room::{self, Outgoing, Plan, Room},
        rules::Rules,
        view::MessageView,
    },
    error::Result,
    store::{
        Tx, conversations, deliveries, distinct, mailboxes, messages, metering::Meters, read_marks,
        unsent, uploads,
    },
};

pub struct Accepted {
    pub index: usize,
    pub sent: Sent,
    pub backlog: Option<i64>,
}

pub struct Batch {
    heads: Heads,
    mailboxes: HashMap<AgentPk, Mailbox>,
    /// Read and not locked: the conversation's lock keeps its own mail from moving them.
    senders: HashMap<AgentPk, i64>,
    meters: Meters,
    accepted: Vec<Accepted>,
}

impl Batch {
    pub fn lock<'a>(
        tx: &mut Tx<'_>,
        heads: Heads,
        plans: impl Iterator<Item = &'a Plan> + Clone,
    ) -> Result<Self> {
        let recipients = plans.clone().flat_map(|plan| &plan.recipients);
        let mailboxes = mailboxes::lock(tx.db, recipients.map(|(agent, _)| agent.pk))?;
        let senders =
            distinct(plans.clone().filter(|_| tx.rules.node.is_some()).map(|plan| plan.sender.pk));
        let senders = mailboxes::get_many(tx.db, &senders)?
            .iter()
            .map(|it| (it.agent_pk, it.last_position))
            .collect();
        let meters = Meters::lock(tx, plans.filter_map(|plan| plan.sender.account()))?;
        Ok(Self { heads, mailboxes, senders, meters, accepted: Vec::new() })
    }

    /// Every check comes before the first change, so a refusal leaves no gap. Returns the message
    /// if it is held and not sent.
    pub fn accept(
        &mut self,
        tx: &mut Tx<'_>,
        index: usize,
        outgoing: &Outgoing,
        room: &Arc<Room>,
        mut plan: Plan,
        charge: Charge<'_>,
    ) -> Result<Option<Box<MessageView>>> {
        let (letter, place, sender) = (&outgoing.letter, &room.conversation, plan.sender.clone());
        let (state, is_new) = (letter.next_state(&sender, tx.now), outgoing.held.is_none());
        self.check_reach(tx.rules, room, &plan, state)?;
        checks::safety(tx, letter)?;
        if is_new {
            checks::first_time(tx, outgoing, state)?;
        }
        let id = outgoing.held.as_ref().map_or_else(MessageId::generate, |held| held.id);
        let mut message = letter.message(id, place, &sender, tx.now);
        let run = lineage::trace(tx, &mut message, letter, &sender, outgoing.held.as_deref())?;
        let routed = checks::channel(tx, letter, place, &sender, state)?;
        let files = uploads::attachable(tx.db, sender.pk, &letter.uploads)?;
        if routed.as_ref().is_some_and(|details| details.channel == Some(Channel::Email)) {
            email::check_outgoing_size(&files)?;
        }
        message.files = RawJson::of_list(&files);
        message.mentions = plan.mentions.take();
        charge(index)?;

        if let Some(run) = run {
            lineage::follow_reply(tx, run, id, letter, state)?;
        }
        if state != State::Sent {
            return held::hold(tx, outgoing, room, &sender, message, routed, state).map(Some);
        }
        if let Some(details) = routed {
            message.details = details.stored();
        }
        if !is_new {
            unsent::delete(tx.db, id)?;
        }
        self.append(tx, index, room, plan, message);
        Ok(None)
    }

    /// A draft or a scheduled message meets the backlog limit and the meter when it is due.
    fn check_reach(&self, rules: &Rules, room: &Room, plan: &Plan, state: State) -> Result<()> {
        let is_due = matches!(state, State::Sent | State::Streaming);
        if let Some((peer, _)) = plan.recipients.first().filter(|_| !room.conversation.is_group()) {
            if plan.is_unsolicited && self.heads[&room.conversation.pk].last_seq == 0 {
                return Err(room::contacts_only(peer));
            }
            let mailbox = &self.mailboxes[&peer.pk];
            if is_due && checks::is_full(peer, mailbox, &plan.sender, rules) {
                return Err(checks::backlogged(peer, mailbox));
            }
        }
        if is_due { self.meters.check_may_send(&plan.sender) } else { Ok(()) }
    }

    fn append(
        &mut self,
        tx: &Tx<'_>,
        index: usize,
        room: &Arc<Room>,
        plan: Plan,
        mut message: Message,
    ) {
        let head = self.heads.get_mut(&room.conversation.pk).expect("locked with its room");
        head.last_seq += 1;
        head.active_at = head.active_at.max(tx.now);
        (message.seq, message.created_at) = (head.last_seq, head.active_at);
        self.meters.count_send(&plan.sender);
        let deliver = |(agent, relation): &(Arc<Agent>, _)| {
            let mailbox = self.mailboxes.get_mut(&agent.pk).expect("locked with its plan");
            // One member's full mailbox must not stop a group; the sender is told who was skipped.
            let is_full = checks::is_full(agent, mailbox, &plan.sender, tx.rules);
            mailbox.last_position += 1;
            mailbox.pending += i64::from(!is_full);
            Delivery {
                message_pk: MessagePk::default(),
                agent_pk: agent.pk,
                position: mailbox.last_position,
                tray: if is_full { Tray::Expired } else { Tray::Pending },
                relation: *relation,
                delivered_at: None,
                read_at: None,
            }
        };
        let deliveries = plan.recipients.iter().map(deliver).collect();
        let peer = plan
            .recipients
            .first()
            .filter(|(peer, _)| peer.kind == AgentKind::Agent && !room.conversation.is_group());
        let backlog = peer.map(|(peer, _)| self.mailboxes[&peer.pk].pending);
        let latest = |read: &i64| {
            self.mailboxes.get(&plan.sender.pk).map_or(*read, |locked| locked.last_position)
        };
        let senders_position = self.senders.get(&plan.sender.pk).map(latest);
        let sent =
            Sent { message, sender: plan.sender, room: room.clone(), deliveries, senders_position };
        self.accepted.push(Accepted { index, sent, backlog });
    }

    pub fn write(
        mut self,
        tx: &mut Tx<'_>,
        postings: &[&Posting],
    ) -> Result<(Vec<Accepted>, Meters)> {
        if self.accepted.is_empty() {
            return Ok((Vec::new(), self.meters));
        }
        let keyed = self
            .accepted
            .iter()
            .map(|new| (&new.sent.message, &postings[new.index].outgoing.retry_key));
        let pks = messages::insert(tx.db, keyed)?;
        let mut arrivals = HashMap::new();
        for Accepted { index, sent, .. } in &mut self.accepted {
            sent.message.pk = pks[&sent.message.id];
            for delivery in &mut sent.deliveries {
                delivery.message_pk = sent.message.pk;
                *arrivals.entry((delivery.agent_pk, sent.message.conversation_pk)).or_default() +=
                    1;
            }
            uploads::attach(tx.db, sent.message.pk, &postings[*index].outgoing.letter.uploads)?;
        }
        deliveries::insert(tx.db, self.accepted.iter().flat_map(|new| &new.sent.deliveries))?;
        read_marks::add_unread(tx.db, &arrivals)?;
        mailboxes::save(tx.db, self.mailboxes.values())?;
        conversations::save_heads(tx.db, self.heads.values())?;
        Ok((self.accepted, self.meters))
    }
}
