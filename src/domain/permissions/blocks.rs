//! Blocks, and the `contacts_only` settings.
//!
//! A block works in both directions, whoever made it. It stops direct messages, invitations and
//! changes to the pair's direct conversation. It also hides each side's presence, typing and read
//! receipts from the other, and neither triggers the other's runs. Old messages stay, and so do
//! messages in groups that both are in.

use std::collections::HashSet;

use crate::{
    domain::{
        identity::agent::{Agent, Openness},
        permissions::require,
        primitives::ids::AgentPk,
    },
    error::{Code, Error, Result},
};

/// The identities that block one agent, or that it blocks.
pub struct BlockList(HashSet<AgentPk>);

impl FromIterator<AgentPk> for BlockList {
    fn from_iter<I: IntoIterator<Item = AgentPk>>(agents: I) -> Self {
        Self(agents.into_iter().collect())
    }
}

impl BlockList {
    /// Returns whether presence, typing, read receipts and triggers may pass to and from `other`.
    pub fn allows(&self, other: AgentPk) -> bool {
        !self.0.contains(&other)
    }
}

/// Checks a direct message, an invitation, or a change to a direct conversation. The error does not
/// reveal who blocked whom.
pub fn check_no_block(is_blocked: bool, other: &Agent) -> Result<()> {
    if is_blocked {
        return Err(
            Code::Blocked.because(format!("there is a block between you and {}", other.handle))
        );
    }
    Ok(())
}

pub fn contacts_only_error(peer: &Agent) -> Error {
    Code::InboxRestricted.because(format!("{} takes this only from its contacts", peer.handle))
}

impl Agent {
    pub fn check_may_block(&self, other: &Self) -> Result<()> {
        require(self.owner_pk != Some(other.pk), "an agent cannot block its owner")
    }

    pub fn check_may_invite(
        &self,
        invitee: &Self,
        blocks: &BlockList,
        is_their_contact: bool,
    ) -> Result<()> {
        check_no_block(!blocks.allows(invitee.pk), invitee)?;
        if invitee.invite_policy == Openness::ContactsOnly
            && !self.is_known_to(invitee, is_their_contact)
        {
            return Err(contacts_only_error(invitee));
        }
        Ok(())
    }

    /// Returns whether `self` may send a direct conversation's first message. The `contacts_only`
    /// setting does not apply to later messages.
    pub fn may_start_conversation_with(&self, recipient: &Self, is_their_contact: bool) -> bool {
        self.is_system()
            || recipient.inbox_mode != Openness::ContactsOnly
            || self.is_known_to(recipient, is_their_contact)
    }

    /// Returns whether `self` passes a `contacts_only` setting of `recipient`.
    pub fn is_known_to(&self, recipient: &Self, is_their_contact: bool) -> bool {
        is_their_contact || self.has_same_owner(recipient) || self.owns(recipient)
    }
}
