//! A message on its way to the writer, and the plan for delivering it.

use std::sync::Arc;

use crate::{
    domain::{
        cases::case::Visibility,
        conversations::snapshot::ConversationSnapshot,
        identity::{
            agent::{Agent, Relation},
            key::Credential,
        },
        messages::{
            mentions,
            message::{RetryKey, retry_key},
            new_message::NewMessage,
            unsent::Unsent,
        },
        primitives::{
            ids::{AgentPk, ConversationId},
            json::RawJson,
        },
    },
    error::Result,
};

/// A message to be committed, from any transport or from the server itself.
#[derive(Clone, Debug)]
pub struct Outgoing {
    /// The sender's record at the time of authentication.
    pub sender: Arc<Agent>,
    /// Checked again at commit. `None` when the server acts by itself.
    pub credential: Option<Credential>,
    pub conversation: ConversationId,
    /// The other side of a direct conversation that may not exist yet.
    pub peer: Option<AgentPk>,
    pub retry_key: RetryKey,
    pub new_message: NewMessage,
    /// The stored record, if this message was a draft, a scheduled message or a stream.
    pub unsent: Option<Box<Unsent>>,
    /// The plan that the conversation's actor made, and the snapshot that it used. The commit
    /// plans again if that snapshot is stale.
    pub planned: Option<(Arc<ConversationSnapshot>, Result<DeliveryPlan>)>,
}

impl Outgoing {
    pub fn new(sender: Arc<Agent>, target: Target<'_>, new_message: NewMessage) -> Self {
        let (conversation, peer) = match target {
            Target::Agent(peer) => (ConversationId::direct(sender.id, peer.id), Some(peer.pk)),
            Target::Conversation(id) => (id, None),
        };
        let retry_key = retry_key(&sender, &new_message.client_msg_id);
        Self {
            sender,
            credential: None,
            conversation,
            peer,
            retry_key,
            new_message,
            unsent: None,
            planned: None,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Agent(&'a Agent),
    Conversation(ConversationId),
}

/// The recipients and resolved mentions of a message that passed the snapshot's checks.
#[derive(Clone, Debug)]
pub struct DeliveryPlan {
    pub sender: Arc<Agent>,
    pub recipients: Vec<(Arc<Agent>, Option<Relation>)>,
    pub mentions: Option<RawJson>,
    /// The recipient's `contacts_only` setting refuses this if it is the conversation's first
    /// message.
    pub is_unsolicited: bool,
}

impl ConversationSnapshot {
    pub fn plan(&self, outgoing: &Outgoing) -> Result<DeliveryPlan> {
        let (claimed, credential) = (&outgoing.sender, outgoing.credential.as_ref());
        let sender =
            if claimed.is_system() { claimed } else { self.check_sender(claimed.pk, credential)? };
        outgoing.new_message.check_audience(&self.conversation, sender)?;
        let visibility = outgoing.new_message.visibility(&self.conversation, sender);
        if let Some(credential) = credential.filter(|_| visibility == Some(Visibility::External)) {
            outgoing.new_message.check_may_reach_customer(sender, credential.scopes())?;
        }
        let mut is_unsolicited = false;
        let mut recipients = Vec::with_capacity(self.members.len());
        for recipient in self.audience(sender.pk, visibility) {
            let is_contact = self.contacts.contains(&(recipient.pk, sender.pk));
            let relation = (!sender.is_system()).then(|| sender.relation_to(recipient, is_contact));
            is_unsolicited |= !self.conversation.is_group()
                && !sender.may_start_conversation_with(recipient, is_contact);
            recipients.push((recipient.clone(), relation));
        }
        let members: Vec<_> = self.members.iter().map(|(agent, _)| agent).collect();
        let mentions =
            RawJson::of_list(&mentions::resolve(&outgoing.new_message.mentions, &members)?);
        Ok(DeliveryPlan { sender: sender.clone(), recipients, mentions, is_unsolicited })
    }
}
