//! Cases, and how their status follows their messages.

use std::time::Duration;

use diesel::prelude::*;
use serde_json::json;

use crate::{
    domain::{
        cases::case::{Case, Visibility, WorkflowStatus},
        conversations::conversation::Conversation,
        events::frame::Frame,
        identity::agent::Agent,
        messages::{details::EmailStatus, sent::SentMessage},
        moderation::audit::Action,
        primitives::{
            ids::{AgentPk, ConversationPk, RosterId},
            list::Page,
        },
    },
    error::Result,
    store::{
        Db, Tx,
        conversations::members,
        db::{
            records::Record,
            schema::{cases, heads},
        },
        email::outbound_mail::{self, Mail},
        moderation::audit_entries,
    },
};

/// How long a reply is tried before it is marked as failed.
const MAIL_LIFETIME: Duration = Duration::from_hours(3 * 24);

pub fn insert(db: &mut Db, case: &Case) -> Result<()> {
    diesel::insert_into(cases::table).values(case.row()).execute(db)?;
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

/// Tells the staff. The caller holds the conversation's lock.
pub fn save(tx: &mut Tx<'_>, conversation: &Conversation, case: &Case) -> Result<()> {
    diesel::update(cases::table.find(conversation.pk)).set(case.row()).execute(tx.db)?;
    let staff = members::staff_pks(tx.db, conversation)?;
    tx.emit(Frame::ConversationUpdated { conversation_id: conversation.id }.to(staff));
    Ok(())
}

pub fn move_status(
    tx: &mut Tx<'_>,
    conversation: &Conversation,
    next: impl FnOnce(WorkflowStatus) -> WorkflowStatus,
) -> Result<()> {
    let case = get(tx.db, conversation)?;
    let status = next(case.status);
    if status == case.status { Ok(()) } else { save(tx, conversation, &Case { status, ..case }) }
}

pub fn follow_message(tx: &mut Tx<'_>, sent: &SentMessage) -> Result<()> {
    let (message, details) = (&sent.message, sent.message.details());
    if details.email.as_ref().is_some_and(|email| email.status == Some(EmailStatus::Queued)) {
        outbound_mail::enqueue(tx.db, &Mail::of_reply(message.id, tx.now, MAIL_LIFETIME))?;
    }
    if message.visibility != Some(Visibility::External) || details.is_automatic() {
        return Ok(());
    }
    let next = if sent.sender.is_customer {
        WorkflowStatus::WaitingInternal
    } else {
        let customer = sent.snapshot.others(sent.sender.pk).find(|member| member.is_customer);
        let entry = json!({
            "customer": customer.map(|customer| &customer.handle),
            "conversation_id": sent.snapshot.conversation.id,
            "channel": details.channel,
            "cc": details.cc,
            "persona": details.persona,
            "approved_by": details.approved_by,
        });
        audit_entries::record(
            tx,
            &sent.sender,
            Action::CustomerMessaged,
            message.id.as_ref(),
            &entry,
        )?;
        WorkflowStatus::WaitingExternal
    };
    move_status(tx, &sent.snapshot.conversation, |_| next)
}

#[derive(Clone, Copy)]
pub enum Assignee {
    Nobody,
    Person(AgentPk),
    Roster(RosterId),
}

#[derive(Default)]
pub struct Filter {
    /// Also those that the reader has no part in.
    pub is_for_all: bool,
    pub status: Option<WorkflowStatus>,
    pub assignee: Option<Assignee>,
    pub customer: Option<AgentPk>,
}

/// Those that `reader` is in, or an agent of its own. Most recently active first.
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
    if !filter.is_for_all {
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
    // The order of activity would tell a customer where notes were written.
    if reader.sees_notes() {
        query = query.order(heads::active_at.desc());
    }
    let page =
        query.then_order_by(cases::conversation_pk.desc()).limit(page.limit).offset(page.offset);
    Ok(page.select(cases::all_columns).load(db)?)
}
