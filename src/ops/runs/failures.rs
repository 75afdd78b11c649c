//! Telling those who asked that a run has failed.

use crate::{
    domain::{
        identity::agent::Agent,
        messages::{new_message::NewMessage, notice::Notice, outgoing::Target},
        primitives::ids::AgentPk,
        runs::{
            run::Run,
            trigger::{TriggerKind, has_triggers_enabled},
        },
    },
    error::Result,
    ops::{messages::notices, runs::triggers},
    store::{
        conversations::conversations,
        db::{backend::Db, transaction::Tx},
        identity::{agents, ownership},
        messages::messages,
        runs::{runs, waits},
    },
};

/// An agent that was waiting for the answer gets a run, so that the work does not stall.
pub fn notify_askers(tx: &mut Tx<'_>, run: &Run) -> Result<()> {
    let agent = agents::get(tx.db, run.agent_pk)?;
    let waiters = waits::waiters(tx.db, run.conversation_pk, agent.pk, i64::MAX)?;
    waits::delete(tx.db, run.conversation_pk, agent.pk, &waiters)?;
    let conversation = conversations::get(tx.db, run.conversation_pk)?;
    let input = messages::locate(tx.db, run.message_id)?;
    let message_id = input.filter(|it| it.conversation_pk == conversation.pk).map(|it| it.id);

    for asker in askers(tx.db, run, &agent, &waiters)? {
        let notice = Notice::RunFailed {
            run_id: run.id,
            agent_handle: &agent.handle,
            conversation_id: run.conversation_id,
            message_id,
            error: run.error_summary().filter(|_| asker.sees_run_details_of(&agent)),
        };
        let is_waiting =
            waiters.contains(&asker.pk) && has_triggers_enabled(&asker) && asker.takes_turns();
        let caused_by = is_waiting.then_some((run.hops, run.origin_id));
        let notice = NewMessage { caused_by, ..notice.to_new_message()? };
        let sent = notices::send_prepared(tx, Target::Agent(&asker), notice)?;
        if is_waiting {
            // A limit may refuse the run, and the notice stands without it.
            drop(tx.attempt(|tx| {
                triggers::create_run(tx, &sent, &asker, &conversation, TriggerKind::Answer)
            })?);
        }
    }
    Ok(())
}

/// The agent's owner is told in place of a customer or the server.
fn askers(db: &mut Db, run: &Run, agent: &Agent, waiters: &[AgentPk]) -> Result<Vec<Agent>> {
    let mut inputs = runs::with_merged(db, run)?;
    // An agent that answered has asked for nothing. If nobody else has, the chain's starter is told.
    inputs.retain(|input| input.cause != TriggerKind::Answer);
    let mut questions: Vec<_> = inputs.iter().map(|input| input.message_id).collect();
    if questions.is_empty() && waiters.is_empty() {
        questions.push(run.origin_id);
    }
    let senders = messages::locate_ids(db, &questions)?.into_iter().map(|it| it.sender_pk);
    let owner = ownership::responsible_person(db, agent)?;
    let recipient = |sender: Agent| {
        if sender.is_system() || !sender.sees_staff() || sender.pk == agent.pk {
            owner
        } else {
            sender.pk
        }
    };
    let pks: Vec<_> = agents::get_many(db, senders.chain(waiters.iter().copied()))?
        .into_values()
        .map(recipient)
        .collect();
    Ok(agents::get_many(db, pks)?.into_values().filter(|asker| !asker.is_deleted()).collect())
}
