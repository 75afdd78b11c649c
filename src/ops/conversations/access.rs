//! Finding the membership that gives someone access to a conversation.

use crate::{
    domain::{
        conversations::member::{Member, Membership},
        identity::agent::Agent,
        primitives::ids::{AgentPk, ConversationId, ConversationPk},
    },
    error::Result,
    store::{
        Db, Tx,
        conversations::{conversations, members},
        runs::runs,
    },
};

/// Returns the agent's own membership.
pub fn membership(db: &mut Db, id: ConversationId, agent: AgentPk) -> Result<Membership> {
    let found = find_membership(db, id, |db, conversation| members::get(db, conversation, agent))?;
    require_started(db, found)
}

/// Returns the agent's own membership, and locks the conversation until the commit.
pub fn lock_membership(tx: &mut Tx<'_>, id: ConversationId, agent: AgentPk) -> Result<Membership> {
    let unlocked = membership(tx.db, id, agent)?;
    conversations::lock_heads(tx.db, [unlocked.conversation.pk])?;
    membership(tx.db, id, agent)
}

/// Returns the reader's own membership or else that of an agent it owns. For read access only.
pub fn readable_membership(db: &mut Db, id: ConversationId, reader: &Agent) -> Result<Membership> {
    let found = readable_membership_even_if_empty(db, id, reader)?;
    require_started(db, found)
}

/// Like [`readable_membership`], but also accepts a direct conversation with no sent message yet.
pub fn readable_membership_even_if_empty(
    db: &mut Db,
    id: ConversationId,
    reader: &Agent,
) -> Result<Membership> {
    reader.check_may_read()?;
    find_membership(db, id, |db, conversation| match members::get(db, conversation, reader.pk)? {
        own if !reader.is_human() => Ok(own),
        Some(own) if own.left_at.is_none() => Ok(Some(own)),
        former => Ok(earliest_owned(db, conversation, reader)?.or(former)),
    })
}

/// Treats a direct conversation with no sent message and no run as not found. Its row can exist if
/// the first message was refused or is still unsent.
fn require_started(db: &mut Db, membership: Membership) -> Result<Membership> {
    let Membership { conversation, head, .. } = &membership;
    if conversation.is_group() || head.last_seq > 0 || runs::exist_in(db, conversation.pk)? {
        Ok(membership)
    } else {
        Err(conversation.id.not_found())
    }
}

fn find_membership(
    db: &mut Db,
    id: ConversationId,
    find_member: impl FnOnce(&mut Db, ConversationPk) -> Result<Option<Member>>,
) -> Result<Membership> {
    let (conversation, head) = conversations::by_id(db, id)?.ok_or_else(|| id.not_found())?;
    let member = find_member(db, conversation.pk)?.ok_or_else(|| id.not_found())?;
    if let Some(tombstone) = conversations::tombstone(db, &conversation)? {
        return Err(tombstone.into());
    }
    if member.left_at.is_some() {
        return Err(id.not_found());
    }
    Ok(Membership { conversation, head, member })
}

fn earliest_owned(
    db: &mut Db,
    conversation: ConversationPk,
    owner: &Agent,
) -> Result<Option<Member>> {
    Ok(members::owned_by(db, conversation, owner)?
        .into_iter()
        .find(|member| member.left_at.is_none()))
}
