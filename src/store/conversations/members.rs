//! Who is in a conversation, and from where they see it.

use diesel::prelude::*;

use crate::{
    domain::{
        conversations::{
            conversation::Conversation,
            member::{Member, Membership, NewMember, ReadMark, TriggerPolicy},
        },
        events::event::Event,
        identity::agent::Agent,
        messages::delivery::Delivery,
        primitives::{
            ids::{AgentPk, ConversationId, ConversationPk},
            json::RawJson,
            list::{self, Page},
        },
    },
    error::Result,
    store::{
        Db, Tx,
        conversations::{conversations, read_marks},
        db::{
            records::Record,
            schema::{agents, members},
        },
        identity::ownership,
        messages::deliveries,
        runs::runs,
    },
};

/// The agent's own seat.
pub fn membership(db: &mut Db, id: ConversationId, agent: AgentPk) -> Result<Membership> {
    find_membership(db, id, |db, conversation| get(db, conversation, agent))?.begun()
}

/// The agent's own seat, with the conversation locked against other changes until the commit.
pub fn lock_membership(tx: &mut Tx<'_>, id: ConversationId, agent: AgentPk) -> Result<Membership> {
    let unlocked = membership(tx.db, id, agent)?;
    conversations::lock_heads(tx.db, [unlocked.conversation.pk])?;
    membership(tx.db, id, agent)
}

/// For reading only: the reader's own seat or, failing that, that of an agent which it owns.
pub fn readable_membership(db: &mut Db, id: ConversationId, reader: &Agent) -> Result<Membership> {
    readable_membership_even_if_empty(db, id, reader)?.begun()
}

/// Like [`readable_membership`], but also in a direct conversation whose first message is still unsent.
pub fn readable_membership_even_if_empty(
    db: &mut Db,
    id: ConversationId,
    reader: &Agent,
) -> Result<Membership> {
    reader.check_may_read()?;
    find_membership(db, id, |db, conversation| match get(db, conversation, reader.pk)? {
        own if !reader.is_human() => Ok(own),
        Some(own) if own.left_at.is_none() => Ok(Some(own)),
        former => Ok(earliest_owned(db, conversation, reader)?.or(former)),
    })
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

fn earliest_owned(
    db: &mut Db,
    conversation: ConversationPk,
    owner: &Agent,
) -> Result<Option<Member>> {
    Ok(owned_by(db, conversation, owner)?.into_iter().find(|member| member.left_at.is_none()))
}

/// Past and present members over which `owner` has an owner's powers, in the order of joining.
pub fn owned_by(db: &mut Db, conversation: ConversationPk, owner: &Agent) -> Result<Vec<Member>> {
    Ok(members::table
        .inner_join(agents::table.on(agents::pk.eq(members::agent_pk)))
        .filter(members::conversation_pk.eq(conversation))
        .filter(ownership::is_owned_by(owner))
        .order((members::joined_seq, members::joined_at, members::agent_pk))
        .select(Member::as_select())
        .load(db)?)
}

/// The groups that `agent` has left, and the deleted ones that it was in. Newest first.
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

/// Present members, in the order in which they joined.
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

/// Present members, less the customer of a case.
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

/// The other side of a direct conversation.
pub fn peer(db: &mut Db, conversation: &Conversation, agent: AgentPk) -> Result<Option<Agent>> {
    if conversation.is_group() {
        return Ok(None);
    }
    Ok(list(db, conversation.pk)?
        .into_iter()
        .map(|(_, other)| other)
        .find(|other| other.pk != agent))
}

/// Up to `limit` of the groups that `agent` is in.
pub fn some_groups_of(db: &mut Db, agent: AgentPk, limit: i64) -> Result<Vec<ConversationId>> {
    use crate::store::db::schema::{conversations, read_marks};
    Ok(read_marks::table
        .inner_join(conversations::table.on(conversations::pk.eq(read_marks::conversation_pk)))
        .filter(read_marks::agent_pk.eq(agent).and(conversations::name.is_not_null()))
        .limit(limit)
        .select(conversations::id)
        .load(db)?)
}

/// `agent`'s own row in each of these conversations.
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

/// The other side of each of these direct conversations.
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

/// A list for each present member that has any.
pub fn keywords(db: &mut Db, conversation: ConversationPk) -> Result<Vec<RawJson>> {
    Ok(members::table
        .filter(members::conversation_pk.eq(conversation).and(members::left_at.is_null()))
        .filter(members::trigger_keywords.is_not_null())
        .select(members::trigger_keywords.assume_not_null())
        .load(db)?)
}

/// The groups that `reader` is in, or that an agent is in over which it has an owner's powers.
pub fn readable_groups(db: &mut Db, reader: &Agent) -> Result<Vec<ConversationPk>> {
    use crate::store::db::schema::{conversations, read_marks};
    let query = agents::table
        .inner_join(read_marks::table.on(read_marks::agent_pk.eq(agents::pk)))
        .inner_join(conversations::table.on(conversations::pk.eq(read_marks::conversation_pk)))
        .filter(agents::pk.eq(reader.pk).or(ownership::is_owned_by(reader)));
    let groups = query.filter(conversations::name.is_not_null()).select(conversations::pk);
    Ok(list::distinct(groups.load::<ConversationPk>(db)?))
}

/// The other sides of the agent's most recent direct conversations.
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

/// Adds members after the conversation's last message. Someone who returns starts afresh.
pub fn join(tx: &mut Tx<'_>, conversation: &mut Conversation, new: &[NewMember]) -> Result<()> {
    let head = conversations::bump_version(tx.db, conversation.pk)?;
    let (is_group, is_case) = (conversation.is_group(), conversation.is_case());
    let member = |new: &NewMember| Member {
        conversation_pk: conversation.pk,
        agent_pk: new.agent,
        access: new.access,
        trigger_policy: if is_group && !is_case {
            TriggerPolicy::Mention
        } else {
            TriggerPolicy::Always
        },
        trigger_keywords: None,
        // Whoever takes a case over needs all of it.
        joined_seq: if is_case { 0 } else { head.last_seq },
        joined_at: tx.now,
        left_at: None,
        is_customer: conversation.customer_pk == Some(new.agent),
        is_added_by_owner: new.is_added_by_owner,
        name_when_left: None,
    };
    let mark = |new: &NewMember| ReadMark {
        agent_pk: new.agent,
        conversation_pk: conversation.pk,
        read_seq: head.last_seq,
        cleared_seq: head.last_seq,
        hidden: !is_group,
        unread: 0,
    };
    let (joining, marks): (Vec<_>, Vec<_>) = new.iter().map(|new| (member(new), mark(new))).unzip();
    let returning = members::agent_pk.eq_any(new.iter().map(|new| new.agent));
    diesel::delete(
        members::table.filter(members::conversation_pk.eq(conversation.pk).and(returning)),
    )
    .execute(tx.db)?;
    insert_each!(tx.db, joining.iter().map(Member::row), |rows| diesel::insert_into(
        members::table
    )
    .values(rows))?;
    read_marks::insert(tx.db, &marks)?;
    recount(tx, conversation, i64::try_from(new.len()).unwrap_or(0))
}

/// Ends the member's access, and takes back the mail that it has not yet confirmed.
pub fn leave(tx: &mut Tx<'_>, conversation: &mut Conversation, member: &Member) -> Result<()> {
    let name_when_left = conversation.name.clone();
    save(tx.db, &Member { left_at: Some(tx.now), name_when_left, ..member.clone() })?;
    read_marks::delete(tx.db, conversation.pk, member.agent_pk)?;
    deliveries::update_pending_in(
        tx,
        conversation.pk,
        member.agent_pk,
        i64::MAX,
        Delivery::withdraw,
    )?;
    tx.emit(Event::Withdrawn { agent: member.agent_pk, conversation: conversation.pk });
    runs::cancel_in(tx, member.agent_pk, conversation.pk)?;
    conversation.orchestrator_pk.take_if(|orchestrator| *orchestrator == member.agent_pk);
    recount(tx, conversation, -1)
}

pub fn save(db: &mut Db, member: &Member) -> Result<()> {
    conversations::bump_version(db, member.conversation_pk)?;
    let row = members::table.find((member.conversation_pk, member.agent_pk));
    diesel::update(row).set(member.row()).execute(db)?;
    Ok(())
}

fn recount(tx: &mut Tx<'_>, conversation: &mut Conversation, change: i64) -> Result<()> {
    conversation.member_count += change;
    conversation.updated_at = tx.now;
    conversations::save(tx.db, conversation)
}
