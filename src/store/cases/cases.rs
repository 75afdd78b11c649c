//! Cases: their status and assignee.

use diesel::prelude::*;

use crate::{
    domain::{
        cases::case::{Assignee, Case, WorkflowStatus},
        conversations::conversation::Conversation,
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, ConversationPk},
            list::Page,
        },
    },
    error::Result,
    store::{
        Db,
        db::{
            records::Record,
            schema::{cases, heads},
        },
    },
};

pub fn insert(db: &mut Db, case: &Case) -> Result<()> {
    diesel::insert_into(cases::table).values(case.row()).execute(db)?;
    Ok(())
}

pub fn save(db: &mut Db, case: &Case) -> Result<()> {
    diesel::update(cases::table.find(case.conversation_pk)).set(case.row()).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, conversation: &Conversation) -> Result<Case> {
    cases::table
        .find(conversation.pk)
        .get_result(db)
        .optional()?
        .ok_or_else(|| conversation.id.not_found())
}

pub fn get_many(db: &mut Db, conversations: &[ConversationPk]) -> Result<Vec<Case>> {
    Ok(load_where_in!(db, cases::table, cases::conversation_pk, conversations)?)
}

#[derive(Default)]
pub struct Filter {
    /// Include cases that neither the reader nor its agents are members of.
    pub includes_all: bool,
    pub status: Option<WorkflowStatus>,
    pub assignee: Option<Assignee>,
    pub customer: Option<AgentPk>,
}

/// Lists the cases that `reader` or one of its agents is in, most recently active first.
pub fn list(db: &mut Db, reader: &Agent, filter: &Filter, page: Page) -> Result<Vec<Case>> {
    use crate::store::db::schema::{agents, conversations, read_marks};
    // Not `is_owned_by`: the admin's own list leaves out the cases of ownerless agents.
    let readers = agents::table
        .filter(agents::pk.eq(reader.pk).or(agents::owner_pk.eq(reader.pk)))
        .select(agents::pk);
    let joined = read_marks::table
        .filter(read_marks::agent_pk.eq_any(readers))
        .select(read_marks::conversation_pk);
    let mut query = cases::table
        .inner_join(heads::table.on(heads::conversation_pk.eq(cases::conversation_pk)))
        .into_boxed();
    if !filter.includes_all {
        query = query.filter(cases::conversation_pk.eq_any(joined));
    }
    if let Some(status) = filter.status {
        query = query.filter(cases::status.eq(status));
    }
    if let Some(customer) = filter.customer {
        let theirs = conversations::table.filter(conversations::customer_pk.eq(customer));
        query = query.filter(cases::conversation_pk.eq_any(theirs.select(conversations::pk)));
    }
    query = match filter.assignee {
        Some(Assignee::Nobody) => {
            query.filter(cases::assignee_pk.is_null().and(cases::roster_id.is_null()))
        }
        Some(Assignee::Person(person)) => query.filter(cases::assignee_pk.eq(person)),
        Some(Assignee::Roster(roster)) => query.filter(cases::roster_id.eq(roster)),
        None => query,
    };
    // Ordering by activity would reveal to a customer which cases have new staff notes.
    if reader.sees_notes() {
        query = query.order(heads::active_at.desc());
    }
    let page =
        query.then_order_by(cases::conversation_pk.desc()).limit(page.limit).offset(page.offset);
    Ok(page.select(cases::all_columns).load(db)?)
}
