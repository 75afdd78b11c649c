//! Unsent messages: streams, drafts and scheduled messages, including any that ended unsent.

use diesel::{
    dsl::{exists, sql},
    expression::SqlLiteral,
    prelude::*,
    sql_types::Bool,
};

use crate::{
    domain::{
        conversations::member::Access,
        identity::agent::Agent,
        messages::{message::State, unsent::Unsent},
        primitives::{
            ids::{AgentPk, ConversationPk, MessageId, UploadId},
            json::RawJson,
            list::Page,
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        conversations::conversations,
        db::{
            records::Record,
            schema::{agents, cases, members, unsent, unsent_files},
        },
        identity::ownership,
    },
};

type Query<'a> = unsent::BoxedQuery<'a, <Db as Connection>::Backend>;

fn all<'a>() -> Query<'a> {
    unsent::table.into_boxed()
}

fn load(db: &mut Db, query: Query<'_>) -> Result<Vec<Unsent>> {
    Ok(query.load(db)?)
}

/// Inserts or replaces the record. The sweeper keeps `uploads` while the message is unsent.
pub fn put(db: &mut Db, record: &Unsent, uploads: &[UploadId]) -> Result<()> {
    delete(db, record.id)?;
    diesel::insert_into(unsent::table).values(record.row()).execute(db)?;
    for upload in uploads {
        let link = (unsent_files::message_id.eq(record.id), unsent_files::upload_id.eq(upload));
        diesel::insert_into(unsent_files::table).values(link).execute(db)?;
    }
    Ok(())
}

pub fn save_message(
    db: &mut Db,
    id: MessageId,
    new_message: &RawJson,
    due_at: Timestamp,
) -> Result<()> {
    diesel::update(unsent::table.find(id))
        .set((unsent::new_message.eq(new_message), unsent::due_at.eq(due_at)))
        .execute(db)?;
    Ok(())
}

pub fn delete(db: &mut Db, id: MessageId) -> Result<()> {
    diesel::delete(unsent::table.find(id)).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, id: MessageId) -> Result<Option<Unsent>> {
    Ok(load(db, all().filter(unsent::id.eq(id)))?.pop())
}

/// Locks the message's conversation and loads the message, so that concurrent decisions on it have
/// a single outcome.
pub fn lock(db: &mut Db, id: MessageId) -> Result<Option<Unsent>> {
    let conversation_pk = unsent::table
        .find(id)
        .select(unsent::conversation_pk)
        .get_result::<ConversationPk>(db)
        .optional()?;
    conversations::lock_heads(db, conversation_pk)?;
    get(db, id)
}

pub fn by_retry_key(db: &mut Db, key: &[u8]) -> Result<Option<Unsent>> {
    Ok(load(db, all().filter(unsent::retry_key.eq(key)))?.pop())
}

pub fn taken_retry_keys(db: &mut Db, keys: &[&[u8]]) -> Result<Vec<Vec<u8>>> {
    // On SQLite, one check for an empty table saves a query per key.
    if keys.len() > 1
        && !db.is_remote()
        && !diesel::select(exists(unsent::table.select(unsent::id))).get_result(db)?
    {
        return Ok(Vec::new());
    }
    Ok(load_where_in!(db, unsent::table.select(unsent::retry_key), unsent::retry_key, keys)?)
}

pub fn count_waiting_by(db: &mut Db, sender: AgentPk) -> Result<i64> {
    Ok(unsent::table
        .filter(unsent::sender_pk.eq(sender).and(unsent::state.eq_any(State::WAITING)))
        .count()
        .get_result(db)?)
}

pub fn waiting_in(db: &mut Db, conversation: ConversationPk, state: State) -> Result<Vec<Unsent>> {
    load(
        db,
        all()
            .filter(unsent::conversation_pk.eq(conversation).and(unsent::state.eq(state)))
            .order(unsent::id)
            .limit(200),
    )
}

pub fn drafts_from_source(
    db: &mut Db,
    conversation: ConversationPk,
    source: MessageId,
) -> Result<Vec<Unsent>> {
    let drafts = unsent::conversation_pk.eq(conversation).and(unsent::state.eq(State::Draft));
    load(db, all().filter(drafts).filter(unsent::source_id.eq(source)))
}

pub fn carrying(db: &mut Db, upload: UploadId) -> Result<Vec<Unsent>> {
    let carriers = unsent_files::table
        .filter(unsent_files::upload_id.eq(upload))
        .select(unsent_files::message_id);
    load(db, all().filter(unsent::id.eq_any(carriers)))
}

/// `ConversationSnapshot::lets_staff_approve`, as an SQL condition on a row of `unsent`.
fn lets_staff_approve() -> SqlLiteral<Bool> {
    let responsible = ownership::responsible_person_sql("author");
    sql(&format!(
        "EXISTS (
            SELECT 1 FROM agents AS author, members AS member
            WHERE author.pk = unsent.sender_pk
              AND member.conversation_pk = unsent.conversation_pk AND member.left_at IS NULL
              AND (member.agent_pk = author.pk AND member.is_added_by_owner
                   OR member.agent_pk = {responsible}))"
    ))
}

/// Lists the reader's own unsent messages and those that it may approve or reject, ordered by due
/// time and then oldest first.
pub fn list(
    db: &mut Db,
    reader: &Agent,
    state: State,
    conversation_pk: Option<ConversationPk>,
    page: Page,
) -> Result<Vec<Unsent>> {
    let mut query = all().filter(unsent::sender_pk.eq(reader.pk));
    if reader.is_human() {
        let owned = agents::table.filter(ownership::is_owned_by(reader)).select(agents::pk);
        let staffed = members::table
            .filter(members::agent_pk.eq(reader.pk).and(members::left_at.is_null()))
            .filter(members::access.ne(Access::Viewer).and(members::is_customer.eq(false)))
            .filter(members::conversation_pk.eq_any(cases::table.select(cases::conversation_pk)))
            .select(members::conversation_pk);
        query = query
            .or_filter(unsent::sender_pk.eq_any(owned))
            .or_filter(unsent::conversation_pk.eq_any(staffed).and(lets_staff_approve()));
    }

    if let Some(conversation_pk) = conversation_pk {
        query = query.filter(unsent::conversation_pk.eq(conversation_pk));
    }
    load(
        db,
        query
            .filter(unsent::state.eq(state))
            .order((unsent::due_at, unsent::id))
            .limit(page.limit)
            .offset(page.offset),
    )
}

pub fn due(db: &mut Db, now: Timestamp, limit: i64) -> Result<Vec<MessageId>> {
    let due = unsent::table.filter(unsent::due_at.le(now)).order((unsent::due_at, unsent::id));
    Ok(due.limit(limit).select(unsent::id).load(db)?)
}

/// Makes every open stream due immediately. Called at startup, when no actor owns a stream.
pub fn abandon_streams(db: &mut Db, now: Timestamp) -> Result<()> {
    diesel::update(unsent::table.filter(unsent::state.eq(State::Streaming)))
        .set(unsent::due_at.eq(now))
        .execute(db)?;
    Ok(())
}
