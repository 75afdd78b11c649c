//! Saving a run and notifying its agent and the agent's owner.

use crate::{
    domain::{
        conversations::conversation::Conversation,
        events::{event::Event, frame::Frame},
        identity::agent::Agent,
        primitives::{
            ids::{AgentPk, ConversationPk},
            list::distinct,
        },
        runs::run::{Run, RunStatus, RunView},
    },
    error::Result,
    store::{
        Tx,
        conversations::{conversations, members},
        identity::{agents, ownership},
        messages::messages,
        runs::{runs, waits},
    },
};

/// Tells the run's agent and its owner, and the other members of its conversation.
pub fn save_and_announce(tx: &mut Tx<'_>, run: &Run) -> Result<()> {
    let informed = save_and_tell_owner(tx, run)?;
    let conversation = conversations::get(tx.db, run.conversation_pk)?;
    if conversation.deleted_at.is_none() {
        let members = members::present_pks(tx.db, run.conversation_pk)?;
        announce_activity(tx, &conversation, members, &informed);
    }
    Ok(())
}

/// For one of many runs that change together, when the members are told once for all. It also
/// wakes the senders of the run's messages, who may be waiting for a reply that will not come.
/// Returns the agent and its owner.
pub fn save_and_tell_owner(tx: &mut Tx<'_>, run: &Run) -> Result<[AgentPk; 2]> {
    runs::save(tx.db, run)?;
    let agent = agents::get(tx.db, run.agent_pk)?;
    let informed = [agent.pk, ownership::responsible_person(tx.db, &agent)?];
    tx.emit(Frame::RunUpdated(Box::new(run.view(&agent.handle))).to(informed.to_vec()));

    let inputs: Vec<_> = runs::with_merged(tx.db, run)?.iter().map(|it| it.message_id).collect();
    let askers = messages::locate_ids(tx.db, &inputs)?.into_iter().map(|input| input.sender_pk);
    tx.emit(Event::Wake(distinct(askers.chain([agent.pk]))));
    Ok(informed)
}

/// Tells the members that a run has changed, except for those in `informed`, who get the run itself.
pub fn announce_activity(
    tx: &mut Tx<'_>,
    conversation: &Conversation,
    mut members: Vec<AgentPk>,
    informed: &[AgentPk],
) {
    members.retain(|member| conversation.is_staff(*member) && !informed.contains(member));
    tx.emit(
        Frame::RunActivity { conversation_id: conversation.id }.about(conversation.pk, members),
    );
}

pub fn announce_request(tx: &mut Tx<'_>, run: &Run, agent: &Agent, view: RunView) -> Result<()> {
    let to = vec![agent.pk, ownership::responsible_person(tx.db, agent)?];
    tx.emit(Frame::RunRequested(Box::new(view)).about(run.conversation_pk, to));
    Ok(())
}

/// Cancels the agent's open runs in a conversation in which it can no longer reply.
pub fn cancel_in(tx: &mut Tx<'_>, agent: AgentPk, conversation_pk: ConversationPk) -> Result<()> {
    for mut run in runs::in_conversation(tx.db, agent, conversation_pk, &RunStatus::OPEN)? {
        run.end(RunStatus::Cancelled, "the agent is no longer in the conversation", tx.now);
        save_and_announce(tx, &run)?;
    }
    waits::delete_involving(tx.db, conversation_pk, agent)
}
