//! What each level of access allows in a group, and who joins without an invitation.

use crate::{
    domain::{
        conversations::member::{Access, Member, Membership},
        identity::agent::Agent,
        permissions::require,
    },
    error::{Error, Result},
};

impl Access {
    pub fn check_may_write(self) -> Result<()> {
        if self == Self::Viewer {
            return Err(Error::forbidden("a viewer can read this group but not write to it"));
        }
        Ok(())
    }

    pub fn check_admin(self, action: &str) -> Result<()> {
        if self < Self::Admin {
            return Err(Error::forbidden(format!("only the group's admins can {action}")));
        }
        Ok(())
    }

    /// Checks that this level may remove a member of level `other`, or change their access.
    pub fn check_authority_over(self, other: Self) -> Result<()> {
        self.check_admin("change its members")?;
        if other == Self::Owner {
            return Err(Error::forbidden(
                "the group's owner stays so until it leaves or makes someone else the owner",
            ));
        }
        Ok(())
    }

    pub fn check_may_hand_over(self) -> Result<()> {
        require(self == Self::Owner, "only the group's owner can hand it over")
    }
}

impl Membership {
    pub fn check_may_delete_group(&self) -> Result<()> {
        require(self.member.access == Access::Owner, "only the group's owner can delete it")?;
        self.conversation.check_no_legal_hold()?;
        require(
            !self.conversation.is_case(),
            "a case is its customer's too, and cannot be deleted; resolve it",
        )
    }
}

impl Agent {
    /// Returns whether `self` can add `agent` to a group directly. Anyone else is invited.
    pub fn can_add_without_invitation(&self, agent: &Self) -> bool {
        self.is_admin || self.has_same_owner(agent) || agent.owns(self)
    }

    pub fn check_can_be_added(&self) -> Result<()> {
        self.check_not_system()?;
        self.check_not_customer()?;
        self.check_not_deleted()
    }
}

/// Picks the new owner when a group's owner leaves: highest access level, then earliest to join.
pub fn successor<'a>(remaining: impl IntoIterator<Item = &'a Member>) -> Option<&'a Member> {
    remaining.into_iter().filter(|member| !member.is_customer).min_by_key(|member| {
        (std::cmp::Reverse(member.access), member.joined_seq, member.joined_at, member.agent_pk)
    })
}
