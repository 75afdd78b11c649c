//! One batch of sends. Its counters are locked, advanced in memory, and written back once.

use std::{collections::HashMap, sync::Arc};

use crate::{
    domain::{
        cases::case::Channel,
        conversations::{conversation::Head, snapshot::ConversationSnapshot},
        email::inbound,
        identity::agent::{Agent, AgentKind},
        messages::{
            delivery::{Delivery, DeliveryState, Mailbox},
            message::{Message, State},
            outgoing::{DeliveryPlan, Outgoing},
            sent::SentMessage,
            view::MessageView,
        },
        permissions::blocks,
        primitives::{
            ids::{AgentPk, ConversationPk, MessageId, MessagePk},
            json::RawJson,
            list::distinct,
        },
        settings::ServerSettings,
    },
    error::Result,
    ops::{
        files::attachments,
        messages::{checks, deferred, reply_chain},
        metering::charging::Meters,
    },
    store::{
        Tx,
        conversations::{conversations, read_marks},
        files::uploads,
        messages::{deliveries, mailboxes, messages, unsent},
    },
};

/// Charges the rate limit for the send at this index. Called last, and only for new messages, so
/// that a duplicate or a refused send costs nothing.
pub type Charge<'a> = &'a mut dyn FnMut(usize) -> Result<()>;

pub type Heads = HashMap<ConversationPk, Head>;

/// A value, with the index of its send in the batch.
type Indexed<T> = (usize, T);

pub struct Batch {
    heads: Heads,
    mailboxes: HashMap<AgentPk, Mailbox>,
    /// With several nodes, each sender's last mailbox position. It is read without a lock, because
    /// only this conversation's messages matter for it, and the conversation is locked.
    sender_positions: HashMap<AgentPk, i64>,
    meters: Meters,
    accepted: Vec<Indexed<SentMessage>>,
}

impl Batch {
    pub fn lock<'a>(
        tx: &mut Tx<'_>,
        heads: Heads,
        plans: impl Iterator<Item = &'a DeliveryPlan> + Clone,
    ) -> Result<Self> {
        let recipients = plans.clone().flat_map(|plan| &plan.recipients);
        let mailboxes = mailboxes::lock(tx.db, recipients.map(|(agent, _)| agent.pk))?;
        let sender_positions = distinct(
            plans.clone().filter(|_| tx.settings.node.is_some()).map(|plan| plan.sender.pk),
        );
        let sender_positions = mailboxes::get_many(tx.db, &sender_positions)?
            .iter()
            .map(|it| (it.agent_pk, it.last_position))
            .collect();
        let meters = Meters::lock(tx, plans.filter_map(|plan| plan.sender.account()))?;
        Ok(Self { heads, mailboxes, sender_positions, meters, accepted: Vec::new() })
    }

    /// Checks one send and adds it to the batch. All checks precede the first change, so a refusal
    /// leaves no gap in `seq`. Returns the message's view if it was stored as unsent.
    pub fn accept(
        &mut self,
        tx: &mut Tx<'_>,
        index: usize,
        outgoing: &Outgoing,
        snapshot: &Arc<ConversationSnapshot>,
        mut plan: DeliveryPlan,
        charge: Charge<'_>,
    ) -> Result<Option<Box<MessageView>>> {
        let outgoing = &*reply_chain::draft_if_required(tx, outgoing)?;
        let (new_message, conversation, sender) =
            (&outgoing.new_message, &snapshot.conversation, plan.sender.clone());
        let (state, is_new) = (new_message.next_state(&sender, tx.now), outgoing.unsent.is_none());
        self.check_deliverable(tx.settings, snapshot, &plan, state)?;
        checks::safety(tx, new_message)?;
        if is_new {
            checks::first_submission(tx, outgoing, state)?;
        }
        let id = outgoing.unsent.as_ref().map_or_else(MessageId::generate, |unsent| unsent.id);
        let mut message = new_message.message(id, conversation, &sender, tx.now);
        let run = reply_chain::link_to_parent(
            tx,
            &mut message,
            new_message,
            &sender,
            outgoing.unsent.as_deref(),
        )?;
        let reply_details = checks::choose_channel(tx, new_message, conversation, &sender, state)?;
        let files = attachments::attachable(tx.db, sender.pk, &new_message.uploads)?;
        if reply_details.as_ref().is_some_and(|details| details.channel == Some(Channel::Email)) {
            inbound::check_outgoing_size(&files)?;
        }
        message.files = RawJson::of_list(&files);
        message.mentions = plan.mentions.take();
        charge(index)?;

        if let Some(run) = run {
            reply_chain::update_run(tx, run, id, new_message, state)?;
        }
        if state != State::Sent {
            return deferred::store_unsent(
                tx,
                outgoing,
                snapshot,
                &sender,
                message,
                reply_details,
                state,
            )
            .map(Some);
        }
        if let Some(details) = reply_details {
            message.details = details.stored();
        }
        if !is_new {
            unsent::delete(tx.db, id)?;
        }
        self.append(tx, index, snapshot, plan, message);
        Ok(None)
    }

    /// Checks the recipient's contacts-only setting, its backlog limit and the sender's meter. For
    /// a draft or a scheduled message, the last two are checked only when it is due.
    fn check_deliverable(
        &self,
        settings: &ServerSettings,
        snapshot: &ConversationSnapshot,
        plan: &DeliveryPlan,
        state: State,
    ) -> Result<()> {
        let is_due = matches!(state, State::Sent | State::Streaming);
        if let Some((peer, _)) =
            plan.recipients.first().filter(|_| !snapshot.conversation.is_group())
        {
            if plan.is_unsolicited && self.heads[&snapshot.conversation.pk].last_seq == 0 {
                return Err(blocks::contacts_only_error(peer));
            }
            let mailbox = &self.mailboxes[&peer.pk];
            if is_due && checks::is_full(peer, mailbox, &plan.sender, settings) {
                return Err(checks::backlogged(peer, mailbox));
            }
        }
        if is_due { self.meters.check_may_send(&plan.sender) } else { Ok(()) }
    }

    fn append(
        &mut self,
        tx: &Tx<'_>,
        index: usize,
        snapshot: &Arc<ConversationSnapshot>,
        plan: DeliveryPlan,
        mut message: Message,
    ) {
        let head =
            self.heads.get_mut(&snapshot.conversation.pk).expect("locked with its conversation");
        head.last_seq += 1;
        head.active_at = head.active_at.max(tx.now);
        (message.seq, message.created_at) = (head.last_seq, head.active_at);
        self.meters.count_send(&plan.sender);
        let deliver = |(agent, relation): &(Arc<Agent>, _)| {
            let mailbox = self.mailboxes.get_mut(&agent.pk).expect("locked with its plan");
            // One member's full mailbox must not stop a group; the sender is told who was skipped.
            let is_full = checks::is_full(agent, mailbox, &plan.sender, tx.settings);
            mailbox.last_position += 1;
            mailbox.pending += i64::from(!is_full);
            Delivery {
                message_pk: MessagePk::default(),
                agent_pk: agent.pk,
                position: mailbox.last_position,
                state: if is_full { DeliveryState::Expired } else { DeliveryState::Pending },
                relation: *relation,
                delivered_at: None,
                read_at: None,
            }
        };
        let deliveries = plan.recipients.iter().map(deliver).collect();
        let peer = plan
            .recipients
            .first()
            .filter(|(peer, _)| peer.kind == AgentKind::Agent && !snapshot.conversation.is_group());
        let recipient_backlog = peer.map(|(peer, _)| self.mailboxes[&peer.pk].pending);
        let latest = |read: &i64| {
            self.mailboxes.get(&plan.sender.pk).map_or(*read, |locked| locked.last_position)
        };
        let sender_mailbox_position = self.sender_positions.get(&plan.sender.pk).map(latest);
        let sent = SentMessage {
            message,
            sender: plan.sender,
            snapshot: snapshot.clone(),
            deliveries,
            sender_mailbox_position,
            recipient_backlog,
        };
        self.accepted.push((index, sent));
    }

    pub fn write(
        mut self,
        tx: &mut Tx<'_>,
        sends: &[&Outgoing],
    ) -> Result<(Vec<Indexed<Arc<SentMessage>>>, Meters)> {
        if self.accepted.is_empty() {
            return Ok((Vec::new(), self.meters));
        }
        let keyed =
            self.accepted.iter().map(|(index, sent)| (&sent.message, &sends[*index].retry_key));
        let pks = messages::insert(tx.db, keyed)?;
        let mut arrivals = HashMap::new();
        for (index, sent) in &mut self.accepted {
            sent.message.pk = pks[&sent.message.id];
            for delivery in &mut sent.deliveries {
                delivery.message_pk = sent.message.pk;
                *arrivals.entry((delivery.agent_pk, sent.message.conversation_pk)).or_default() +=
                    1;
            }
            uploads::attach(tx.db, sent.message.pk, &sends[*index].new_message.uploads)?;
        }
        deliveries::insert(tx.db, self.accepted.iter().flat_map(|(_, sent)| &sent.deliveries))?;
        read_marks::add_unread(tx.db, &arrivals)?;
        mailboxes::save(tx.db, self.mailboxes.values())?;
        conversations::save_heads(tx.db, self.heads.values())?;
        let all_sent = self.accepted.into_iter().map(|(index, sent)| (index, Arc::new(sent)));
        Ok((all_sent.collect(), self.meters))
    }
}
