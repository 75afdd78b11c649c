//! A conversation's members at one version, and the rules for sending into it.

use std::{collections::HashSet, sync::Arc};

use crate::{
    domain::{
        cases::case::Visibility,
        conversations::conversation::{Access, Conversation, Member},
        events::frame::Tombstone,
        identity::{
            agent::{Agent, Openness, Relation},
            key::{Credential, Scope, Scopes},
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
    error::{Code, Error, Result},
};

/// A letter on its way, from any transport or from the server itself.
#[derive(Debug)]
pub struct Outgoing {
    /// As it was when it signed in.
    pub sender: Arc<Agent>,
    /// The commit checks that it still holds. `None` when the server acts by itself.
    pub credential: Option<Credential>,
    pub conversation: ConversationId,
    /// The other side of a direct conversation that may not exist yet.
    pub peer: Option<AgentPk>,
    pub retry_key: RetryKey,
    pub new_message: NewMessage,
    /// The record that this letter was held in until now.
    pub unsent: Option<Box<Unsent>>,
}

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Agent(&'a Agent),
    Conversation(ConversationId),
}

impl Outgoing {
    pub fn new(sender: Arc<Agent>, target: Target<'_>, new_message: NewMessage) -> Self {
        let (conversation, peer) = match target {
            Target::Agent(peer) => (ConversationId::direct(sender.id, peer.id), Some(peer.pk)),
            Target::Conversation(id) => (id, None),
        };
        let retry_key = retry_key(&sender, &new_message.client_msg_id);
        Self { sender, credential: None, conversation, peer, retry_key, new_message, unsent: None }
    }
}

#[derive(Debug)]
pub struct ConversationSnapshot {
    pub conversation: Conversation,
    /// The commit compares this with the database, so a stale room is never acted on.
    pub version: i64,
    pub members: Vec<(Arc<Agent>, Member)>,
    /// Pairs of members: the holder of a contact list, and someone on it.
    pub contacts: HashSet<(AgentPk, AgentPk)>,
    /// Whether either side of a direct conversation blocks the other.
    pub is_blocked: bool,
    /// Set on a deleted group, with everyone who was ever in it.
    pub tombstone: Option<(Tombstone, Vec<AgentPk>)>,
}

/// Who gets a letter that the room has accepted.
#[derive(Clone, Debug)]
pub struct DeliveryPlan {
    pub sender: Arc<Agent>,
    pub recipients: Vec<(Arc<Agent>, Option<Relation>)>,
    pub mentions: Option<RawJson>,
    /// The recipient takes this only as part of a conversation that has already begun.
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
            check_may_reach_customer(&outgoing.new_message, sender, credential.scopes())?;
        }
        let mut is_unsolicited = false;
        let mut recipients = Vec::with_capacity(self.members.len());
        for recipient in self.audience(sender.pk, visibility) {
            let is_contact = self.contacts.contains(&(recipient.pk, sender.pk));
            let relation = (!sender.is_system()).then(|| sender.relation_to(recipient, is_contact));
            is_unsolicited |= relation.is_some()
                && !self.conversation.is_group()
                && recipient.inbox_mode == Openness::ContactsOnly
                && !sender.is_known_to(recipient, is_contact);
            recipients.push((recipient.clone(), relation));
        }
        let members: Vec<_> = self.members.iter().map(|(agent, _)| agent).collect();
        let mentions =
            RawJson::of_list(&mentions::resolve(&outgoing.new_message.mentions, &members)?);
        Ok(DeliveryPlan { sender: sender.clone(), recipients, mentions, is_unsolicited })
    }

    /// The room's own record of `sender`, if it may write here.
    pub fn check_sender(
        &self,
        sender: AgentPk,
        credential: Option<&Credential>,
    ) -> Result<&Arc<Agent>> {
        if let Some((tombstone, _)) =
            self.tombstone.as_ref().filter(|(_, former)| former.contains(&sender))
        {
            return Err(tombstone.clone().into());
        }
        let member = self.members.iter().find(|(agent, _)| agent.pk == sender);
        let (agent, member) = member.ok_or_else(|| self.conversation.id.not_found())?;
        credential.map(|credential| credential.check_against(agent)).transpose()?;
        agent.check_may_send()?;
        member.access.check_may_write()?;
        if !self.conversation.is_group() {
            self.others(sender).try_for_each(|peer| self.check_reachable(peer))?;
        }
        Ok(agent)
    }

    pub fn others(&self, than: AgentPk) -> impl Iterator<Item = &Arc<Agent>> {
        self.members.iter().map(|(agent, _)| agent).filter(move |agent| agent.pk != than)
    }

    /// The other side of a direct conversation.
    pub fn peer_of(&self, agent: &Agent) -> Option<&Agent> {
        self.others(agent.pk).next().filter(|_| !self.conversation.is_group()).map(AsRef::as_ref)
    }

    /// Who gets a message from `sender`.
    pub fn audience(
        &self,
        sender: AgentPk,
        visibility: Option<Visibility>,
    ) -> impl Iterator<Item = &Arc<Agent>> {
        let is_for_all = Visibility::reaches_customer(visibility);
        self.others(sender)
            .filter(move |agent| is_for_all || self.conversation.customer_pk != Some(agent.pk))
    }

    /// Only with the consent of the author's overseer, who is in the case or put the author into it.
    /// Otherwise anyone could invite an agent to a case, and approve its drafts there.
    pub fn lets_staff_approve(&self, author: AgentPk, responsible: AgentPk) -> bool {
        let shows_consent = |(agent, member): &(Arc<Agent>, Member)| {
            agent.pk == responsible || agent.pk == author && member.is_added_by_owner
        };
        self.conversation.is_case() && self.members.iter().any(shows_consent)
    }

    /// The people in a case who may decide on `author`'s drafts.
    pub fn approving_staff(&self, author: AgentPk, responsible: AgentPk) -> Vec<AgentPk> {
        if !self.lets_staff_approve(author, responsible) {
            return Vec::new();
        }
        let staff = self.members.iter().filter(|(agent, member)| {
            agent.is_human() && !member.is_customer && member.access > Access::Viewer
        });
        staff.map(|(agent, _)| agent.pk).collect()
    }

    /// Who sees a stream grow. A customer gets a reply only when it is whole.
    pub fn watchers(&self, sender: AgentPk, is_private: bool) -> Vec<AgentPk> {
        let others =
            self.audience(sender, None).filter(|agent| !is_private && !agent.is_delivery_paused());
        others.map(|agent| agent.pk).chain([sender]).collect()
    }

    fn check_reachable(&self, peer: &Agent) -> Result<()> {
        peer.check_not_system()?;
        peer.check_not_customer()?;
        peer.check_not_deleted()?;
        if self.is_blocked {
            return Err(blocked(peer));
        }
        Ok(())
    }
}

/// Without the `cases` scope, a key can only draft a reply, and cannot choose who else gets it.
fn check_may_reach_customer(
    new_message: &NewMessage,
    sender: &Agent,
    scopes: Scopes,
) -> Result<()> {
    if new_message.details.cc.is_some() {
        scopes.require(Scope::Cases, "set `cc`")?;
    }
    if !new_message.awaits_approval(sender) {
        scopes.require(Scope::Cases, "write to a customer other than by a draft")?;
    }
    Ok(())
}

/// Does not say who blocks whom.
pub fn blocked(peer: &Agent) -> Error {
    Code::Blocked.because(format!("there is a block between you and {}", peer.handle))
}

pub fn contacts_only(peer: &Agent) -> Error {
    Code::InboxRestricted.because(format!("{} takes this only from its contacts", peer.handle))
}
