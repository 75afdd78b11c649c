//! Sent messages: storage, lookup and history.

use std::collections::{HashMap, HashSet};

use diesel::{
    dsl::{exists, max, not, sql},
    prelude::*,
    sql_types::{BigInt, Bool, Nullable},
};

use crate::{
    domain::{
        cases::case::Visibility,
        conversations::member::Member,
        identity::agent::AgentKind,
        messages::message::{Category, Message, RetryKey},
        primitives::ids::{
            AgentPk, ConversationId, ConversationPk, MessageId, MessagePk, ThreadId,
        },
    },
    error::Result,
    store::{
        Db,
        db::{
            prepared::Prepared,
            records::Record,
            schema::{
                agents, conversations, deliveries, heads, hidden_messages, messages, positions,
                read_marks,
            },
        },
    },
};

/// The row of `positions` that records the highest message primary key deleted by retention.
const DELETED: &str = "deleted";

/// The `messages_by_sender` index covers only messages after this `seq`. Migration 0010 has the same
/// number, and a query must contain it as a literal for the index to be used.
const INDEXED_BY_SENDER_AFTER: i64 = 10_000;

/// What one reader may see of a conversation: the messages since a member joined, except those that
/// the reader hid. An owner reads through its agent's membership, and still sees the messages that
/// the agent hid.
#[derive(Clone, Copy)]
pub struct VisibilityFilter {
    conversation: ConversationPk,
    after_seq: i64,
    reader: AgentPk,
    sees_notes: bool,
    /// If set, only the messages that this agent sent or received.
    party: Option<AgentPk>,
}

type Query<'a> = messages::BoxedQuery<'a, <Db as Connection>::Backend>;

impl VisibilityFilter {
    pub fn of(member: &Member, reader: AgentPk) -> Self {
        Self {
            conversation: member.conversation_pk,
            after_seq: member.joined_seq,
            reader,
            sees_notes: member.sees_notes(),
            party: None,
        }
    }

    /// For an owner: everything that its agent sent or received, in all its periods of membership.
    pub fn of_past(member: &Member, reader: AgentPk) -> Self {
        Self { after_seq: 0, party: Some(member.agent_pk), ..Self::of(member, reader) }
    }

    #[must_use]
    pub fn after(self, seq: i64) -> Self {
        Self { after_seq: self.after_seq.max(seq), ..self }
    }

    fn query<'a>(self) -> Query<'a> {
        let hidden = hidden_messages::table
            .filter(hidden_messages::agent_pk.eq(self.reader))
            .filter(hidden_messages::message_pk.eq(messages::pk));
        let mut query = messages::table
            .filter(messages::conversation_pk.eq(self.conversation))
            .filter(messages::seq.gt(self.after_seq))
            .filter(not(exists(hidden)))
            .into_boxed();
        if let Some(agent) = self.party {
            let delivery = deliveries::table.filter(
                deliveries::message_pk.eq(messages::pk).and(deliveries::agent_pk.eq(agent)),
            );
            query = query.filter(messages::sender_pk.eq(agent).or(exists(delivery)));
        }
        if self.sees_notes {
            query
        } else {
            query.filter(messages::visibility.assume_not_null().eq_any(Visibility::CUSTOMERS))
        }
    }
}

#[derive(Default)]
pub struct Filter {
    pub before_seq: Option<i64>,
    pub before_pk: Option<MessagePk>,
    pub category: Option<Category>,
    pub oldest_first: bool,
    pub sender: Option<AgentPk>,
    pub not_sender: Option<AgentPk>,
    pub sender_kind: Option<AgentKind>,
    pub thread: Option<ThreadId>,
    /// `Some(None)` selects the messages that are not replies.
    pub reply_to: Option<Option<MessageId>>,
}

pub fn history(
    db: &mut Db,
    visibility: VisibilityFilter,
    filter: &Filter,
    limit: i64,
) -> Result<Vec<Message>> {
    // The thread and sender indexes are partial, so a second query finds the remaining messages.
    let (indexed, others) = if let Some(thread) = filter.thread {
        let first = messages::id.eq(thread.first_message()).and(messages::reply_to.is_null());
        (
            visibility.query().filter(messages::reply_to.is_not_null()),
            visibility.query().filter(first),
        )
    } else if filter.sender.is_some() {
        let part = |comparison| {
            let condition = format!("messages.seq {comparison} {INDEXED_BY_SENDER_AFTER}");
            visibility.query().filter(sql::<Bool>(&condition))
        };
        (part(">"), part("<="))
    } else {
        return load_page(db, visibility.query(), filter, limit);
    };
    let mut page = load_page(db, indexed, filter, limit)?;
    page.append(&mut load_page(db, others, filter, limit)?);
    page.sort_by_key(|message| if filter.oldest_first { message.seq } else { -message.seq });
    page.truncate(limit.try_into().unwrap_or(0));
    Ok(page)
}

fn load_page(
    db: &mut Db,
    mut query: Query<'_>,
    filter: &Filter,
    limit: i64,
) -> Result<Vec<Message>> {
    if let Some(seq) = filter.before_seq {
        query = query.filter(messages::seq.lt(seq));
    }
    if let Some(pk) = filter.before_pk {
        query = query.filter(messages::pk.lt(pk));
    }
    if let Some(category) = filter.category {
        query = query.filter(messages::category.eq(category));
    }
    if let Some(sender) = filter.sender {
        query = query.filter(messages::sender_pk.eq(sender));
    }
    if let Some(sender) = filter.not_sender {
        query = query.filter(messages::sender_pk.ne(sender));
    }
    if let Some(kind) = filter.sender_kind {
        let sender = agents::table.filter(agents::pk.eq(messages::sender_pk));
        query = query.filter(exists(sender.filter(agents::kind.eq(kind))));
    }
    if let Some(thread) = filter.thread {
        query = query.filter(messages::thread_id.eq(thread));
    }
    query = match filter.reply_to {
        Some(Some(parent)) => query.filter(messages::reply_to.eq(parent)),
        Some(None) => query.filter(messages::reply_to.is_null()),
        None => query,
    };
    query = if filter.oldest_first {
        query.order(messages::seq)
    } else {
        query.order(messages::seq.desc())
    };
    Ok(query.limit(limit).select(Message::as_select()).load(db)?)
}

/// Returns the last message of each conversation, omitting any that `reader` has hidden.
pub fn last_of(
    db: &mut Db,
    conversations: &[ConversationPk],
    reader: AgentPk,
) -> Result<Vec<Message>> {
    let is_last =
        messages::conversation_pk.eq(heads::conversation_pk).and(messages::seq.eq(heads::last_seq));
    let last = || {
        let hidden = hidden_messages::table
            .filter(hidden_messages::agent_pk.eq(reader))
            .filter(hidden_messages::message_pk.eq(messages::pk));
        heads::table.inner_join(messages::table.on(is_last)).filter(not(exists(hidden)))
    };
    Ok(load_where_in!(
        db,
        last().select(Message::as_select()),
        heads::conversation_pk,
        conversations
    )?)
}

pub type UnreadRange = (ConversationPk, Option<i64>, Option<i64>);

/// Returns the oldest and the newest `seq` that `agent` has not read, in each conversation.
pub fn unread_ranges(
    db: &mut Db,
    conversations: &[ConversationPk],
    agent: AgentPk,
) -> Result<Vec<UnreadRange>> {
    let end = |order: &str| {
        sql::<Nullable<BigInt>>(&format!(
            "(SELECT seq FROM messages
              WHERE conversation_pk = read_marks.conversation_pk AND sender_pk <> read_marks.agent_pk
                AND seq > CASE WHEN read_seq > cleared_seq THEN read_seq ELSE cleared_seq END
                AND (visibility IN ('external', 'system') OR NOT EXISTS (
                    SELECT 1 FROM conversations
                    WHERE pk = read_marks.conversation_pk AND customer_pk = read_marks.agent_pk))
                AND NOT EXISTS (
                    SELECT 1 FROM hidden_messages
                    WHERE agent_pk = read_marks.agent_pk AND message_pk = messages.pk)
              ORDER BY seq {order} LIMIT 1)"
        ))
    };
    let ranges = || {
        read_marks::table.filter(read_marks::agent_pk.eq(agent)).select((
            read_marks::conversation_pk,
            end("ASC"),
            end("DESC"),
        ))
    };
    Ok(load_where_in!(db, ranges(), read_marks::conversation_pk, conversations)?)
}

pub fn visible(
    db: &mut Db,
    visibility: VisibilityFilter,
    id: MessageId,
) -> Result<Option<Message>> {
    let query = visibility.query().filter(messages::id.eq(id));
    Ok(query.select(Message::as_select()).get_result(db).optional()?)
}

/// A message's identifiers and position, loaded without any access check.
#[derive(Clone, Copy, Queryable, Selectable)]
#[diesel(table_name = messages)]
pub struct MessageRef {
    pub pk: MessagePk,
    pub id: MessageId,
    pub conversation_pk: ConversationPk,
    #[diesel(select_expression = conversations::id)]
    pub conversation_id: ConversationId,
    pub seq: i64,
    pub sender_pk: AgentPk,
    visibility: Option<Visibility>,
}

impl MessageRef {
    pub fn is_visible_to(&self, member: &Member) -> bool {
        member.can_see(self.seq, self.visibility)
    }
}

macro_rules! message_refs {
    () => {
        messages::table
            .inner_join(conversations::table.on(conversations::pk.eq(messages::conversation_pk)))
            .select(MessageRef::as_select())
    };
}

pub fn pks_by_id(db: &mut Db, ids: &[MessageId]) -> Result<HashMap<MessageId, MessagePk>> {
    let found: Vec<(MessageId, MessagePk)> = load_where_in!(
        db,
        messages::table.select((messages::id, messages::pk)),
        messages::id,
        ids
    )?;
    Ok(found.into_iter().collect())
}

pub fn locate(db: &mut Db, id: MessageId) -> Result<Option<MessageRef>> {
    Ok(locate_ids(db, &[id])?.pop())
}

pub fn locate_ids(db: &mut Db, ids: &[MessageId]) -> Result<Vec<MessageRef>> {
    Ok(load_where_in!(db, message_refs!(), messages::id, ids)?)
}

pub fn locate_pks(db: &mut Db, pks: &[MessagePk]) -> Result<Vec<MessageRef>> {
    Ok(load_where_in!(db, message_refs!(), messages::pk, pks)?)
}

/// Returns the messages after `after_seq`, up to and including `through_seq`.
pub fn locate_range(
    db: &mut Db,
    conversation: ConversationPk,
    after_seq: i64,
    through_seq: i64,
) -> Result<Vec<MessageRef>> {
    let range = messages::seq.gt(after_seq).and(messages::seq.le(through_seq));
    Ok(message_refs!().filter(messages::conversation_pk.eq(conversation)).filter(range).load(db)?)
}

/// Returns the messages in the order of `pks`.
pub fn get_many(db: &mut Db, pks: &[MessagePk]) -> Result<Vec<Message>> {
    let found: Vec<Message> =
        load_where_in!(db, messages::table.select(Message::as_select()), messages::pk, pks)?;
    let mut by_pk: HashMap<_, _> = found.into_iter().map(|message| (message.pk, message)).collect();
    Ok(pks.iter().filter_map(|pk| by_pk.remove(pk)).collect())
}

/// Returns up to `limit` messages after `pk`, in primary key order.
pub fn after(db: &mut Db, pk: MessagePk, limit: i64) -> Result<Vec<Message>> {
    let later = messages::table.filter(messages::pk.gt(pk)).order(messages::pk);
    Ok(later.limit(limit).select(Message::as_select()).load(db)?)
}

pub fn last_pk(db: &mut Db) -> Result<MessagePk> {
    Ok(messages::table
        .order(messages::pk.desc())
        .select(messages::pk)
        .first(db)
        .optional()?
        .unwrap_or_default())
}

pub fn by_retry_key(db: &mut Db, key: &RetryKey) -> Result<Option<Message>> {
    let query = messages::table.filter(messages::retry_key.eq(key.as_slice()));
    Ok(query.select(Message::as_select()).get_result(db).optional()?)
}

pub fn taken_retry_keys(db: &mut Db, keys: &[&[u8]]) -> Result<HashSet<Vec<u8>>> {
    let taken: Vec<Vec<u8>> =
        load_where_in!(db, messages::table.select(messages::retry_key), messages::retry_key, keys)?;
    Ok(taken.into_iter().collect())
}

pub fn by_id(db: &mut Db, id: MessageId) -> Result<Option<Message>> {
    Ok(messages::table
        .filter(messages::id.eq(id))
        .select(Message::as_select())
        .get_result(db)
        .optional()?)
}

/// Only for redaction and for the server's changes to `details`. Sent content is never edited.
pub fn save(db: &mut Db, message: &Message) -> Result<()> {
    diesel::update(messages::table.find(message.pk)).set(message.row()).execute(db)?;
    Ok(())
}

/// Never reuses a primary key, because background workers track their progress by it.
pub fn insert<'a>(
    db: &mut Db,
    new: impl Iterator<Item = (&'a Message, &'a RetryKey)>,
) -> Result<HashMap<MessageId, MessagePk>> {
    let row = |message: &'a Message, key: &'a RetryKey| {
        (message.row(), messages::retry_key.eq(key.as_slice()))
    };
    match db {
        // Keys are assigned here: `AUTOINCREMENT` would write an extra page per commit, and
        // `RETURNING` would build a temporary table per row.
        Db::Sqlite(connection) => {
            // This type is the key under which diesel caches the prepared statement.
            struct Site;
            let deleted: MessagePk = positions::table
                .find(DELETED)
                .select(positions::message_pk)
                .get_result(connection)?;
            let last: Option<MessagePk> =
                messages::table.select(max(messages::pk)).get_result(connection)?;
            let mut pks = HashMap::new();
            for (pk, (message, key)) in (deleted.max(last.unwrap_or_default()).0 + 1..).zip(new) {
                let insert = diesel::insert_into(messages::table)
                    .values((messages::pk.eq(pk), row(message, key)));
                Prepared::at(Site, insert).execute(connection)?;
                pks.insert(message.id, MessagePk(pk));
            }
            Ok(pks)
        }
        #[cfg(feature = "postgres")]
        Db::Postgres(connection) => {
            let (rows, mut pks): (Vec<_>, _) =
                (new.map(|(message, key)| row(message, key)).collect(), HashMap::new());
            for rows in rows.chunks(crate::store::db::backend::ROWS_PER_STATEMENT) {
                let insert = diesel::insert_into(messages::table)
                    .values(rows)
                    .returning((messages::id, messages::pk));
                pks.extend(insert.load::<(MessageId, MessagePk)>(connection)?);
            }
            Ok(pks)
        }
    }
}

pub fn delete(db: &mut Db, pk: MessagePk) -> Result<()> {
    let behind = positions::table.find(DELETED).filter(positions::message_pk.lt(pk));
    diesel::update(behind).set(positions::message_pk.eq(pk)).execute(db)?;
    diesel::delete(messages::table.find(pk)).execute(db)?;
    Ok(())
}

pub fn hide(db: &mut Db, agent: AgentPk, message: MessagePk) -> Result<()> {
    let row = (hidden_messages::agent_pk.eq(agent), hidden_messages::message_pk.eq(message));
    execute_per_backend!(
        db,
        diesel::insert_into(hidden_messages::table).values(row).on_conflict_do_nothing()
    )?;
    Ok(())
}
