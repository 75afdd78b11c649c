//! Conversations and their heads (version, last `seq` and time of last activity).

use std::collections::HashMap;

use diesel::prelude::*;

use crate::{
    domain::{
        conversations::{
            conversation::{Conversation, Head},
            member::ReadMark,
        },
        groups::group::Tombstone,
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk},
            list::{Page, distinct},
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        db::{
            prepared::Upsert,
            records::Record,
            schema::{conversations, heads, members, read_marks},
        },
        identity::agents,
    },
};

pub fn insert(db: &mut Db, conversation: Conversation) -> Result<Conversation> {
    let pk = diesel::insert_into(conversations::table)
        .values(conversation.row())
        .returning(conversations::pk)
        .get_result(db)?;
    let head =
        Head { conversation_pk: pk, version: 0, last_seq: 0, active_at: conversation.created_at };
    save_heads(db, [&head])?;
    Ok(Conversation { pk, ..conversation })
}

pub fn save(db: &mut Db, conversation: &Conversation) -> Result<()> {
    bump_version(db, conversation.pk)?;
    let row = conversations::table.find(conversation.pk);
    diesel::update(row).set(conversation.row()).execute(db)?;
    Ok(())
}

pub fn by_id(db: &mut Db, id: ConversationId) -> Result<Option<(Conversation, Head)>> {
    Ok(conversations::table
        .inner_join(heads::table.on(heads::conversation_pk.eq(conversations::pk)))
        .filter(conversations::id.eq(id))
        .select((Conversation::as_select(), Head::as_select()))
        .get_result(db)
        .optional()?)
}

pub fn get(db: &mut Db, pk: ConversationPk) -> Result<Conversation> {
    Ok(conversations::table.find(pk).select(Conversation::as_select()).get_result(db)?)
}

pub fn get_many(
    db: &mut Db,
    pks: impl IntoIterator<Item = ConversationPk>,
) -> Result<HashMap<ConversationPk, Conversation>> {
    let pks = distinct(pks);
    let found: Vec<Conversation> = load_where_in!(
        db,
        conversations::table.select(Conversation::as_select()),
        conversations::pk,
        &pks
    )?;
    Ok(found.into_iter().map(|conversation| (conversation.pk, conversation)).collect())
}

pub fn tombstone(db: &mut Db, conversation: &Conversation) -> Result<Option<Tombstone>> {
    let Some((deleter, deleted_at)) = conversation.deleter_pk.zip(conversation.deleted_at) else {
        return Ok(None);
    };
    let deleted_by_handle = agents::get(db, deleter)?.handle;
    Ok(Some(Tombstone { group_id: conversation.id, deleted_by_handle, deleted_at }))
}

/// Locks the heads until the commit, which gives each conversation's messages a single order.
pub fn lock_heads(
    db: &mut Db,
    pks: impl IntoIterator<Item = ConversationPk>,
) -> Result<HashMap<ConversationPk, Head>> {
    let pks = distinct(pks);
    let locked: Vec<Head> = load_where_in!(
        db,
        heads::table.select(Head::as_select()),
        heads::conversation_pk,
        &pks,
        lock
    )?;
    Ok(locked.into_iter().map(|head| (head.conversation_pk, head)).collect())
}

pub fn save_heads<'a>(db: &mut Db, changed: impl IntoIterator<Item = &'a Head>) -> Result<()> {
    insert_each!(db, changed.into_iter().map(Head::row), |rows| {
        let replace = "ON CONFLICT (conversation_pk) DO UPDATE
            SET last_seq = excluded.last_seq, active_at = excluded.active_at";
        Upsert(diesel::insert_into(heads::table).values(rows), replace)
    })?;
    Ok(())
}

/// Increments the version, which invalidates cached snapshots, and locks the head.
pub fn bump_version(db: &mut Db, pk: ConversationPk) -> Result<Head> {
    Ok(diesel::update(heads::table.find(pk))
        .set(heads::version.eq(heads::version + 1))
        .returning(heads::all_columns)
        .get_result(db)?)
}

/// Invalidates the snapshots of all of `agent`'s conversations, after a change to `agent`.
pub fn bump_versions_of(db: &mut Db, agent: AgentPk) -> Result<()> {
    let joined = read_marks::table
        .filter(read_marks::agent_pk.eq(agent))
        .select(read_marks::conversation_pk);
    diesel::update(heads::table.filter(heads::conversation_pk.eq_any(joined)))
        .set(heads::version.eq(heads::version + 1))
        .execute(db)?;
    Ok(())
}

/// Invalidates the snapshots of the conversations that the two share, after a contact change.
pub fn bump_shared_versions(db: &mut Db, one: AgentPk, other: AgentPk) -> Result<()> {
    let shared = read_marks::table
        .inner_join(members::table.on(members::conversation_pk.eq(read_marks::conversation_pk)))
        .filter(read_marks::agent_pk.eq(one).and(members::agent_pk.eq(other)))
        .select(read_marks::conversation_pk);
    diesel::update(heads::table.filter(heads::conversation_pk.eq_any(shared)))
        .set(heads::version.eq(heads::version + 1))
        .execute(db)?;
    Ok(())
}

/// Invalidates the snapshot of the pair's direct conversation, after a block or an unblock.
pub fn bump_direct_version(db: &mut Db, one: AgentPk, other: AgentPk) -> Result<()> {
    let id = ConversationId::direct(agents::get(db, one)?.id, agents::get(db, other)?.id);
    if let Some((direct, _)) = by_id(db, id)? {
        bump_version(db, direct.pk)?;
    }
    Ok(())
}

/// Returns the conversations that any of `agents` is in, most recently active first.
pub fn active_among(db: &mut Db, agents: &[AgentPk]) -> Result<Vec<(Timestamp, ConversationPk)>> {
    let joined = || {
        read_marks::table
            .inner_join(heads::table.on(heads::conversation_pk.eq(read_marks::conversation_pk)))
    };
    let found: Vec<(Timestamp, ConversationPk)> = load_where_in!(
        db,
        joined().select((heads::active_at, heads::conversation_pk)),
        read_marks::agent_pk,
        agents
    )?;
    Ok(distinct(found).into_iter().rev().collect())
}

#[derive(Default)]
pub struct ListFilter {
    /// Set for customers, whose list must not change when staff write notes or archive a case.
    pub ignores_activity: bool,
    pub archived: bool,
    pub unread_first: bool,
    pub topic_type: Option<String>,
    pub topic_id: Option<String>,
}

/// Lists the agent's conversations, most recently active first. An archived conversation stays in
/// the list while it has unread messages.
pub fn list(
    db: &mut Db,
    agent: AgentPk,
    filter: &ListFilter,
    page: Page,
) -> Result<Vec<(Conversation, Head, ReadMark)>> {
    let mut query = read_marks::table
        .inner_join(heads::table.on(heads::conversation_pk.eq(read_marks::conversation_pk)))
        .inner_join(conversations::table.on(conversations::pk.eq(read_marks::conversation_pk)))
        .filter(read_marks::agent_pk.eq(agent))
        .filter(read_marks::hidden.eq(false).or(heads::last_seq.gt(read_marks::cleared_seq)))
        .into_boxed();
    let last_seq = heads::last_seq.nullable();
    query = if filter.ignores_activity {
        query.order(conversations::pk.desc())
    } else if filter.archived {
        query.filter(conversations::archived_seq.eq(last_seq))
    } else {
        let is_live =
            conversations::archived_seq.is_null().or(conversations::archived_seq.lt(last_seq));
        query.filter(is_live.or(read_marks::unread.gt(0)))
    };
    if let Some(topic_type) = &filter.topic_type {
        query = query.filter(conversations::topic_type.eq(topic_type));
    }
    if let Some(topic_id) = &filter.topic_id {
        query = query.filter(conversations::topic_id.eq(topic_id));
    }
    if filter.unread_first {
        query = query.order(read_marks::unread.gt(0).desc());
    }
    Ok(query
        .then_order_by((heads::active_at.desc(), conversations::pk.desc()))
        .limit(page.limit)
        .offset(page.offset)
        .select((Conversation::as_select(), Head::as_select(), ReadMark::as_select()))
        .load(db)?)
}
