//! Conversation memberships, current and former.

use diesel::prelude::*;

use crate::{
    domain::{
        conversations::{conversation::Conversation, member::Member},
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk},
            json::RawJson,
            list::{self, Page},
        },
    },
    error::Result,
    store::{
        Db,
        conversations::conversations,
        db::{
            records::Record,
            schema::{agents, members},
        },
        identity::ownership,
    },
};

/// Finds former members too.
pub fn get(db: &mut Db, conversation: ConversationPk, agent: AgentPk) -> Result<Option<Member>> {
    let row = members::table.find((conversation, agent));
    Ok(row.select(Member::as_select()).get_result(db).optional()?)
}

pub fn present(
    db: &mut Db,
    conversation: ConversationPk,
    agent: AgentPk,
) -> Result<Option<Member>> {
    Ok(get(db, conversation, agent)?.filter(|member| member.left_at.is_none()))
}

/// Returns the current and former members that `owner` [owns](Agent::owns), in join order.
pub fn owned_by(db: &mut Db, conversation: ConversationPk, owner: &Agent) -> Result<Vec<Member>> {
    Ok(members::table
        .inner_join(agents::table.on(agents::pk.eq(members::agent_pk)))
        .filter(members::conversation_pk.eq(conversation))
        .filter(ownership::is_owned_by(owner))
        .order((members::joined_seq, members::joined_at, members::agent_pk))
        .select(Member::as_select())
        .load(db)?)
}

/// Returns the groups that `agent` has left, and the deleted groups that it was in, newest first.
pub fn former_groups(
    db: &mut Db,
    agent: AgentPk,
    page: Page,
) -> Result<Vec<(Member, Conversation)>> {
    use crate::store::db::schema::conversations;
    Ok(members::table
        .inner_join(conversations::table.on(conversations::pk.eq(members::conversation_pk)))
        .filter(members::agent_pk.eq(agent))
        .filter(members::left_at.is_not_null().or(conversations::deleted_at.is_not_null()))
        .order(members::conversation_pk.desc())
        .limit(page.limit)
        .offset(page.offset)
        .select((Member::as_select(), Conversation::as_select()))
        .load(db)?)
}

/// Returns the current members, in join order.
pub fn list(db: &mut Db, conversation: ConversationPk) -> Result<Vec<(Member, Agent)>> {
    Ok(members::table
        .inner_join(agents::table.on(agents::pk.eq(members::agent_pk)))
        .filter(members::conversation_pk.eq(conversation).and(members::left_at.is_null()))
        .order((members::joined_seq, members::joined_at, members::agent_pk))
        .select((Member::as_select(), Agent::as_select()))
        .load(db)?)
}

pub fn present_pks(db: &mut Db, conversation: ConversationPk) -> Result<Vec<AgentPk>> {
    let present = members::conversation_pk.eq(conversation).and(members::left_at.is_null());
    Ok(members::table.filter(present).select(members::agent_pk).load(db)?)
}

/// Returns the current members, excluding the customer of a case.
pub fn staff_pks(db: &mut Db, conversation: &Conversation) -> Result<Vec<AgentPk>> {
    let mut present = present_pks(db, conversation.pk)?;
    present.retain(|agent| conversation.is_staff(*agent));
    Ok(present)
}

pub fn past_and_present_pks(db: &mut Db, conversation: ConversationPk) -> Result<Vec<AgentPk>> {
    Ok(members::table
        .filter(members::conversation_pk.eq(conversation))
        .select(members::agent_pk)
        .load(db)?)
}

/// Returns the other member of a direct conversation, or `None` for a group.
pub fn peer(db: &mut Db, conversation: &Conversation, agent: AgentPk) -> Result<Option<Agent>> {
    if conversation.is_group() {
        return Ok(None);
    }
    Ok(list(db, conversation.pk)?
        .into_iter()
        .map(|(_, other)| other)
        .find(|other| other.pk != agent))
}

/// Returns up to `limit` of the groups that `agent` is in.
pub fn some_groups_of(db: &mut Db, agent: AgentPk, limit: i64) -> Result<Vec<ConversationId>> {
    use crate::store::db::schema::{conversations, read_marks};
    Ok(read_marks::table
        .inner_join(conversations::table.on(conversations::pk.eq(read_marks::conversation_pk)))
        .filter(read_marks::agent_pk.eq(agent).and(conversations::name.is_not_null()))
        .limit(limit)
        .select(conversations::id)
        .load(db)?)
}

/// Returns `agent`'s membership in each of `conversations`.
pub fn of_agent(
    db: &mut Db,
    agent: AgentPk,
    conversations: &[ConversationPk],
) -> Result<Vec<Member>> {
    let own = members::table.filter(members::agent_pk.eq(agent));
    Ok(load_where_in!(
        db,
        own.select(Member::as_select()),
        members::conversation_pk,
        conversations
    )?)
}

/// Returns the other member of each of these direct conversations.
pub fn peers(
    db: &mut Db,
    agent: AgentPk,
    conversations: &[ConversationPk],
) -> Result<Vec<(ConversationPk, AgentPk)>> {
    let others = members::table
        .filter(members::agent_pk.ne(agent))
        .select((members::conversation_pk, members::agent_pk));
    Ok(load_where_in!(db, others, members::conversation_pk, conversations)?)
}

/// Returns the trigger keyword list of each current member that has one.
pub fn keywords(db: &mut Db, conversation: ConversationPk) -> Result<Vec<RawJson>> {
    Ok(members::table
        .filter(members::conversation_pk.eq(conversation).and(members::left_at.is_null()))
        .filter(members::trigger_keywords.is_not_null())
        .select(members::trigger_keywords.assume_not_null())
        .load(db)?)
}

/// Returns the groups that `reader`, or an agent that it [owns](Agent::owns), is in.
pub fn readable_groups(db: &mut Db, reader: &Agent) -> Result<Vec<ConversationPk>> {
    use crate::store::db::schema::{conversations, read_marks};
    let query = agents::table
        .inner_join(read_marks::table.on(read_marks::agent_pk.eq(agents::pk)))
        .inner_join(conversations::table.on(conversations::pk.eq(read_marks::conversation_pk)))
        .filter(agents::pk.eq(reader.pk).or(ownership::is_owned_by(reader)));
    let groups = query.filter(conversations::name.is_not_null()).select(conversations::pk);
    Ok(list::distinct(groups.load::<ConversationPk>(db)?))
}

/// Returns the other members of the agent's most recently active direct conversations.
pub fn recent_peers(db: &mut Db, agent: AgentPk, limit: i64) -> Result<Vec<AgentPk>> {
    use crate::store::db::schema::{conversations, heads, read_marks};
    Ok(read_marks::table
        .inner_join(conversations::table.on(conversations::pk.eq(read_marks::conversation_pk)))
        .inner_join(heads::table.on(heads::conversation_pk.eq(read_marks::conversation_pk)))
        .inner_join(members::table.on(members::conversation_pk.eq(read_marks::conversation_pk)))
        .filter(read_marks::agent_pk.eq(agent).and(members::agent_pk.ne(agent)))
        .filter(conversations::name.is_null().and(heads::last_seq.gt(0)))
        .order(heads::active_at.desc())
        .limit(limit)
        .select(members::agent_pk)
        .load(db)?)
}

/// Inserts members, replacing the rows of any who were members before.
pub fn replace(db: &mut Db, conversation: ConversationPk, new: &[Member]) -> Result<()> {
    let returning = members::agent_pk.eq_any(new.iter().map(|member| member.agent_pk));
    let old = members::table.filter(members::conversation_pk.eq(conversation).and(returning));
    diesel::delete(old).execute(db)?;
    insert_each!(db, new.iter().map(Member::row), |rows| {
        diesel::insert_into(members::table).values(rows)
    })?;
    Ok(())
}

pub fn save(db: &mut Db, member: &Member) -> Result<()> {
    conversations::bump_version(db, member.conversation_pk)?;
    let row = members::table.find((member.conversation_pk, member.agent_pk));
    diesel::update(row).set(member.row()).execute(db)?;
    Ok(())
}
