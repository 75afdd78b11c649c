//! Queues webhook calls for the events that a transaction emits, inside that same transaction.

use std::collections::HashMap;

use serde::Serialize;

use crate::{
    domain::{
        events::{event::Event, frame::Frame},
        identity::agent::Agent,
        messages::sent::SentMessage,
        primitives::{
            ids::{AgentPk, CallId, ConversationPk, DeliveryId},
            json::RawJson,
            list::distinct,
            time::Timestamp,
        },
        webhooks::webhook::{WebhookCall, WebhookEvent},
    },
    error::Result,
    store::{
        Db, Tx,
        contacts::mutes,
        webhooks::webhooks::{self, Webhook},
    },
};

struct Outbox {
    subscriptions: HashMap<AgentPk, Vec<(Webhook, Vec<WebhookEvent>)>>,
    calls: Vec<WebhookCall>,
    now: Timestamp,
}

/// Queues the webhook calls for the transaction's events. Returns whether any call is due.
pub fn enqueue(tx: &mut Tx<'_>) -> Result<bool> {
    let (db, events) = (&mut *tx.db, &tx.events);
    if events.is_empty() || !webhooks::any(db)? {
        return Ok(false);
    }
    let mut outbox = Outbox { subscriptions: HashMap::new(), calls: Vec::new(), now: tx.now };
    for webhook in webhooks::of_agents(db, &distinct(events.iter().flat_map(audience)))? {
        let wanted = if webhook.active { webhook.events.decode()? } else { Vec::new() };
        outbox.subscriptions.entry(webhook.agent_pk).or_default().push((webhook, wanted));
    }
    for event in events {
        match event {
            Event::Sent(sent) => outbox.add_message(db, sent)?,
            Event::Notify { to, about, frame } => outbox.add_frame(to, *about, frame),
            Event::Withdrawn { agent, conversation } => {
                webhooks::enqueue(db, &std::mem::take(&mut outbox.calls))?;
                webhooks::withdraw(db, *agent, *conversation)?;
            }
            _ => {}
        }
    }
    webhooks::enqueue(db, &outbox.calls)?;
    Ok(!outbox.calls.is_empty())
}

fn audience(event: &Event) -> Vec<AgentPk> {
    match event {
        Event::Sent(sent) => sent.snapshot.members.iter().map(|(agent, _)| agent.pk).collect(),
        Event::Notify { to, frame, .. } if frame.webhook_event().is_some() => to.clone(),
        _ => Vec::new(),
    }
}

impl Outbox {
    fn subscribers(&self, agent: AgentPk, event: WebhookEvent) -> impl Iterator<Item = &Webhook> {
        let own = self.subscriptions.get(&agent).into_iter().flatten();
        own.filter(move |(_, wanted)| wanted.contains(&event)).map(|(webhook, _)| webhook)
    }

    fn add<T: Serialize>(
        &mut self,
        agent: AgentPk,
        event: WebhookEvent,
        about: Option<ConversationPk>,
        data: impl Fn() -> T,
    ) {
        #[derive(Serialize)]
        struct Body<T> {
            event: WebhookEvent,
            timestamp: Timestamp,
            data: T,
        }
        let call = |webhook: &Webhook| WebhookCall {
            id: CallId::generate(),
            webhook_id: webhook.id,
            event,
            conversation_pk: about,
            body: RawJson::of(&Body { event, timestamp: self.now, data: data() })
                .as_ref()
                .to_owned(),
            attempts: None,
            due_at: Some(self.now),
            created_at: self.now,
        };
        let mut new = self.subscribers(agent, event).map(call).collect();
        self.calls.append(&mut new);
    }

    fn add_message(&mut self, db: &mut Db, sent: &SentMessage) -> Result<()> {
        let about = Some(sent.message.conversation_pk);
        self.add(sent.sender.pk, WebhookEvent::MessageSent, about, || sent.sender_view());
        for (recipient, delivery) in sent.recipients() {
            if self.subscribers(recipient.pk, WebhookEvent::MessageNew).next().is_some()
                && !is_silenced(db, recipient, sent)?
            {
                self.add(recipient.pk, WebhookEvent::MessageNew, about, || {
                    let mut view = sent.recipient_view(delivery);
                    view.extras.delivery_id = Some(DeliveryId::new(view.id, recipient.id));
                    view
                });
            }
        }
        Ok(())
    }

    fn add_frame(&mut self, to: &[AgentPk], about: Option<ConversationPk>, frame: &Frame) {
        let Some(event) = frame.webhook_event() else { return };
        for agent in to {
            self.add(*agent, event, about, || frame.payload());
        }
    }
}

/// Returns whether a mute applies to the message. A mention of the recipient overrides the mute.
fn is_silenced(db: &mut Db, recipient: &Agent, sent: &SentMessage) -> Result<bool> {
    let mentions: Vec<String> = RawJson::decode_list(sent.message.mentions.as_ref())?;
    Ok(!mentions.contains(&recipient.handle)
        && !mutes::muting_among(db, &[recipient.pk], sent)?.is_empty())
}
