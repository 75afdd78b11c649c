//! Open invitations to groups.

use diesel::prelude::*;

use crate::{
    domain::{
        conversations::member::Access,
        primitives::{
            ids::{AgentPk, ConversationPk, InviteId},
            time::Timestamp,
        },
    },
    error::Result,
    store::{Db, db::schema::invitations},
};

#[derive(Clone, Copy, Queryable, Selectable, Insertable)]
#[diesel(table_name = invitations, treat_none_as_default_value = false)]
pub struct Invitation {
    pub id: InviteId,
    pub conversation_pk: ConversationPk,
    pub invitee_pk: AgentPk,
    pub inviter_pk: AgentPk,
    pub access: Access,
    pub created_at: Timestamp,
}

pub fn insert(db: &mut Db, new: &[Invitation]) -> Result<()> {
    insert_each!(db, new.iter().copied(), |rows| diesel::insert_into(invitations::table)
        .values(rows))?;
    Ok(())
}

/// Removes and returns an invitation, if it is `invitee`'s.
pub fn take(db: &mut Db, id: InviteId, invitee: AgentPk) -> Result<Invitation> {
    let own = invitations::table.find(id).filter(invitations::invitee_pk.eq(invitee));
    let taken =
        diesel::delete(own).returning(invitations::all_columns).get_result(db).optional()?;
    taken.ok_or_else(|| id.not_found())
}

pub fn find(db: &mut Db, group: ConversationPk, invitee: AgentPk) -> Result<Option<Invitation>> {
    let pair = invitations::conversation_pk.eq(group).and(invitations::invitee_pk.eq(invitee));
    Ok(invitations::table.filter(pair).select(Invitation::as_select()).get_result(db).optional()?)
}

/// Newest first.
pub fn received_by(db: &mut Db, invitee: AgentPk, limit: i64) -> Result<Vec<Invitation>> {
    let own = invitations::table.filter(invitations::invitee_pk.eq(invitee));
    Ok(own.order(invitations::id.desc()).limit(limit).select(Invitation::as_select()).load(db)?)
}

pub fn to_group(db: &mut Db, group: ConversationPk) -> Result<Vec<Invitation>> {
    let open = invitations::table.filter(invitations::conversation_pk.eq(group));
    Ok(open.order(invitations::id).select(Invitation::as_select()).load(db)?)
}

pub fn count_to_group(db: &mut Db, group: ConversationPk) -> Result<i64> {
    Ok(invitations::table.filter(invitations::conversation_pk.eq(group)).count().get_result(db)?)
}

pub fn delete_to_group(db: &mut Db, group: ConversationPk) -> Result<()> {
    diesel::delete(invitations::table.filter(invitations::conversation_pk.eq(group)))
        .execute(db)?;
    Ok(())
}

/// Deletes `inviter`'s invitations to the group. Called when it loses the right to invite.
pub fn delete_made_by(db: &mut Db, group: ConversationPk, inviter: AgentPk) -> Result<()> {
    let made = invitations::conversation_pk.eq(group).and(invitations::inviter_pk.eq(inviter));
    diesel::delete(invitations::table.filter(made)).execute(db)?;
    Ok(())
}

/// Deletes all invitations to `invitee`, or only those from `inviter`.
pub fn delete_received_by(db: &mut Db, invitee: AgentPk, inviter: Option<AgentPk>) -> Result<()> {
    let mut delete =
        diesel::delete(invitations::table).filter(invitations::invitee_pk.eq(invitee)).into_boxed();
    if let Some(inviter) = inviter {
        delete = delete.filter(invitations::inviter_pk.eq(inviter));
    }
    delete.execute(db)?;
    Ok(())
}
