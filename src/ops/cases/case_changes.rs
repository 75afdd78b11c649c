//! Opening, assigning and resolving a case.

use std::sync::Arc;

use crate::{
    domain::{
        cases::case::{Assignee, Case, WorkflowStatus},
        conversations::{
            conversation::Conversation,
            member::{Access, Membership},
        },
        events::frame::Frame,
        groups::invitation::AddResult,
        identity::agent::Agent,
        messages::notice::Notice,
        primitives::{ids::ConversationId, public_url::PublicUrl},
    },
    error::{Error, Result},
    ops::{
        cases::workflow,
        conversations::access,
        groups::{lifecycle, membership},
        messages::notices,
    },
    store::{Tx, cases::cases, conversations::members, groups::rosters},
};

pub fn open(
    tx: &mut Tx<'_>,
    me: &Agent,
    title: &str,
    customer: &Agent,
    staff: &[Arc<Agent>],
    base: &PublicUrl,
) -> Result<(Conversation, Vec<AddResult>)> {
    let draft = Conversation {
        name: Some(title.to_owned()),
        customer_pk: Some(customer.pk),
        ..Conversation::new(ConversationId::generate_group(), me.pk, tx.now)
    };
    let (conversation, add_results) = lifecycle::create(tx, draft, me, staff, base)?;
    let case = Case {
        conversation_pk: conversation.pk,
        status: WorkflowStatus::New,
        assignee_pk: None,
        roster_id: None,
        inbox_address: None,
        subject: None,
    };
    cases::insert(tx.db, &case)?;
    tx.emit(Frame::ConversationUpdated { conversation_id: conversation.id }.to(vec![customer.pk]));
    Ok((conversation, add_results))
}

fn assign(
    tx: &mut Tx<'_>,
    conversation: &Conversation,
    case: &mut Case,
    me: &Agent,
    assignee: Assignee,
    base: &PublicUrl,
) -> Result<()> {
    let (person, roster) = match assignee {
        Assignee::Nobody => (None, None),
        Assignee::Person(person) => (Some(person), None),
        Assignee::Roster(roster) => (None, Some(rosters::get(tx.db, roster, me.pk)?.id)),
    };
    if person.is_some() && person == conversation.customer_pk {
        return Err(Error::invalid("assignee", "cannot be the customer"));
    }
    let listed =
        roster.map(|roster| rosters::members(tx.db, roster)).transpose()?.unwrap_or_default();
    for agent in listed.iter().map(|agent| agent.pk).chain(person) {
        if members::present(tx.db, conversation.pk, agent)?.is_none() {
            membership::add(tx, conversation.id, me, agent, Access::Member, base)?;
        }
    }
    case.assign(person, roster);
    Ok(())
}

pub fn update(
    tx: &mut Tx<'_>,
    id: ConversationId,
    me: &Agent,
    assignee: Option<Assignee>,
    status: Option<WorkflowStatus>,
    base: &PublicUrl,
) -> Result<()> {
    let Membership { conversation, member, .. } = access::lock_membership(tx, id, me.pk)?;
    member.access.check_may_write()?;
    let mut case = cases::get(tx.db, &conversation)?;
    let was_resolved = case.status == WorkflowStatus::Resolved;
    if let Some(assignee) = assignee {
        assign(tx, &conversation, &mut case, me, assignee, base)?;
    }
    case.status = status.unwrap_or(case.status);
    workflow::save(tx, &conversation, &case)?;
    if case.status == WorkflowStatus::Resolved && !was_resolved {
        me.check_needs_no_approval("resolve a case, which tells its customer")?;
        notices::post(tx, id, Notice::CaseResolved {})?;
    }
    Ok(())
}
