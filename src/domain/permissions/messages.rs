//! Who may send, see, approve or redact a message.

use std::sync::Arc;

use crate::{
    domain::{
        cases::case::Visibility,
        conversations::{
            member::{Access, Member, Membership},
            snapshot::ConversationSnapshot,
        },
        identity::{
            agent::Agent,
            key::{Credential, Scope, Scopes},
        },
        messages::unsent::Unsent,
        permissions::{blocks, require},
        primitives::ids::AgentPk,
    },
    error::Result,
};

impl ConversationSnapshot {
    /// Checks that `sender` may write here, and returns the snapshot's record of it.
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

    fn check_reachable(&self, peer: &Agent) -> Result<()> {
        peer.check_not_system()?;
        peer.check_not_customer()?;
        peer.check_not_deleted()?;
        blocks::check_no_block(self.is_blocked, peer)
    }

    /// Returns who receives a stream's chunks. A customer gets only the complete reply.
    pub fn watchers(&self, sender: AgentPk, is_private: bool) -> Vec<AgentPk> {
        let others =
            self.audience(sender, None).filter(|agent| !is_private && !agent.is_delivery_paused());
        others.map(|agent| agent.pk).chain([sender]).collect()
    }

    /// Returns whether the staff may approve `author`'s drafts. This needs the consent of the
    /// person `responsible` for the author, who must be in the case or have added the author to it.
    /// Otherwise anyone could invite an agent to a case and approve its drafts there.
    pub fn lets_staff_approve(&self, author: AgentPk, responsible: AgentPk) -> bool {
        let shows_consent = |(agent, member): &(Arc<Agent>, Member)| {
            agent.pk == responsible || agent.pk == author && member.is_added_by_owner
        };
        self.conversation.is_case() && self.members.iter().any(shows_consent)
    }

    /// Returns the people in a case who may approve or reject `author`'s drafts.
    pub fn approving_staff(&self, author: AgentPk, responsible: AgentPk) -> Vec<AgentPk> {
        if !self.lets_staff_approve(author, responsible) {
            return Vec::new();
        }
        let staff = self.members.iter().filter(|(agent, member)| {
            agent.is_human() && !member.is_customer && member.access > Access::Viewer
        });
        staff.map(|(agent, _)| agent.pk).collect()
    }
}

impl Member {
    /// A member sees what was sent after it joined.
    pub fn can_see(&self, seq: i64, visibility: Option<Visibility>) -> bool {
        seq > self.joined_seq && (self.sees_notes() || Visibility::reaches_customer(visibility))
    }
}

impl Membership {
    pub fn check_may_redact(&self) -> Result<()> {
        require(
            self.conversation.is_group(),
            "a direct message cannot be redacted; hide it, or report it",
        )?;
        require(self.member.access == Access::Owner, "only the group's owner can redact")?;
        self.conversation.check_no_legal_hold()
    }
}

impl Agent {
    pub fn check_may_redact_message_of(&self, sender: &Self) -> Result<()> {
        require(
            sender.pk != self.pk && !sender.is_system(),
            "your own messages and the server's notices cannot be redacted: sent is final",
        )?;
        // Otherwise a person could transfer the group to their own agent, and have it redact.
        require(
            self.is_human() || !(self.has_same_owner(sender) || sender.owns(self)),
            "an agent cannot redact its owner's messages, or those of its owner's other agents",
        )
    }

    pub fn check_may_decide_on_drafts(&self) -> Result<()> {
        require(self.is_human(), "only a person can approve or reject a draft")
    }

    /// Stops the unsent messages of a suspended or deleted author from being sent.
    pub fn check_active_as_author(&self) -> Result<()> {
        require(
            self.check_active().is_ok(),
            format_args!("its author, {}, is {}", self.handle, self.status.as_ref()),
        )
    }
}

impl Unsent {
    /// Changing someone else's message, as an owner or as staff, needs the `manage` scope.
    pub fn check_scope_to_change(&self, me: &Agent, scopes: Scopes) -> Result<()> {
        if self.sender_pk == me.pk {
            return Ok(());
        }
        scopes.require(Scope::Manage, "change someone else's message")
    }
}
