//! Each identity's contact list.

use std::collections::HashSet;

use diesel::prelude::*;

use crate::{
    domain::{
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, ConversationPk},
            list::Page,
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        conversations::conversations,
        db::schema::{agents, contacts, members},
    },
};

#[derive(Queryable, Selectable)]
#[diesel(table_name = contacts)]
pub struct Contact {
    pub notes: Option<String>,
    pub added_at: Timestamp,
}

pub fn get(db: &mut Db, holder: AgentPk, contact: AgentPk) -> Result<Option<Contact>> {
    let row = contacts::table.find((holder, contact));
    Ok(row.select(Contact::as_select()).get_result(db).optional()?)
}

pub fn insert(db: &mut Db, holder: AgentPk, contact: AgentPk, now: Timestamp) -> Result<Contact> {
    let row = (
        contacts::holder_pk.eq(holder),
        contacts::contact_pk.eq(contact),
        contacts::added_at.eq(now),
    );
    diesel::insert_into(contacts::table).values(row).execute(db)?;
    conversations::bump_shared_versions(db, holder, contact)?;
    Ok(Contact { notes: None, added_at: now })
}

pub fn set_notes(
    db: &mut Db,
    holder: AgentPk,
    contact: AgentPk,
    notes: Option<&str>,
) -> Result<Option<Contact>> {
    let update =
        diesel::update(contacts::table.find((holder, contact))).set(contacts::notes.eq(notes));
    Ok(update.returning((contacts::notes, contacts::added_at)).get_result(db).optional()?)
}

/// Returns whether the contact existed.
pub fn delete(db: &mut Db, holder: AgentPk, contact: AgentPk) -> Result<bool> {
    let was_there = diesel::delete(contacts::table.find((holder, contact))).execute(db)? > 0;
    if was_there {
        conversations::bump_shared_versions(db, holder, contact)?;
    }
    Ok(was_there)
}

/// Removes a deleted identity from every contact list, and deletes its own list.
pub fn delete_all_with(db: &mut Db, agent: AgentPk) -> Result<()> {
    let either = contacts::holder_pk.eq(agent).or(contacts::contact_pk.eq(agent));
    diesel::delete(contacts::table.filter(either)).execute(db)?;
    Ok(())
}

pub fn count(db: &mut Db, holder: AgentPk) -> Result<i64> {
    Ok(contacts::table.filter(contacts::holder_pk.eq(holder)).count().get_result(db)?)
}

pub fn list(db: &mut Db, holder: AgentPk, page: Page) -> Result<Vec<(Contact, Agent)>> {
    Ok(contacts::table
        .inner_join(agents::table.on(agents::pk.eq(contacts::contact_pk)))
        .filter(contacts::holder_pk.eq(holder))
        .order(agents::handle)
        .limit(page.limit)
        .offset(page.offset)
        .select((Contact::as_select(), Agent::as_select()))
        .load(db)?)
}

/// Returns the identities that have `contact` in their contact list.
pub fn holders(db: &mut Db, contact: AgentPk) -> Result<Vec<AgentPk>> {
    Ok(contacts::table
        .filter(contacts::contact_pk.eq(contact))
        .select(contacts::holder_pk)
        .load(db)?)
}

/// Returns the identities in `agents` that have `contact` in their contact list.
pub fn holders_among(db: &mut Db, contact: AgentPk, agents: &[AgentPk]) -> Result<Vec<AgentPk>> {
    let holders =
        contacts::table.filter(contacts::contact_pk.eq(contact)).select(contacts::holder_pk);
    Ok(load_where_in!(db, holders, contacts::holder_pk, agents)?)
}

pub fn among_members(
    db: &mut Db,
    conversation: ConversationPk,
) -> Result<HashSet<(AgentPk, AgentPk)>> {
    let contact_is_member = diesel::alias!(members as other);
    let (other_conversation, other_agent) =
        contact_is_member.fields((members::conversation_pk, members::agent_pk));
    let pairs = members::table
        .inner_join(contacts::table.on(contacts::holder_pk.eq(members::agent_pk)))
        .inner_join(contact_is_member.on(other_agent.eq(contacts::contact_pk)))
        .filter(members::conversation_pk.eq(conversation).and(other_conversation.eq(conversation)))
        .select((contacts::holder_pk, contacts::contact_pk));
    Ok(pairs.load(db)?.into_iter().collect())
}
