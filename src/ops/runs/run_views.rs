//! Finding a run and building the view that its agent or the agent's owner sees.

use crate::{
    domain::{
        identity::agent::Agent,
        primitives::ids::RunId,
        runs::run::{Run, RunView},
    },
    error::Result,
    ops::messages::lookup,
    store::{
        Db,
        conversations::{conversations, members},
        identity::agents,
        messages::unsent,
        runs::runs,
    },
};

/// Returns the run's view, with its input and output if its agent may still see them.
pub fn view(db: &mut Db, run: &Run) -> Result<RunView> {
    let mut view = run.view(&agents::get(db, run.agent_pk)?.handle);
    let is_gone = conversations::get(db, run.conversation_pk)?.deleted_at.is_some();
    let Some(member) =
        members::present(db, run.conversation_pk, run.agent_pk)?.filter(|_| !is_gone)
    else {
        return Ok(view);
    };
    view.input = lookup::visible_view(db, &member, run.message_id)?.map(Box::new);
    if let Some(id) = run.reply_id {
        view.output = match unsent::get(db, id)? {
            Some(record) => Some(lookup::view_unsent(db, &record)?),
            None => lookup::visible_view(db, &member, id)?,
        }
        .map(Box::new);
    }
    Ok(view)
}

/// Returns the run if `me` is its agent or owns its agent.
pub fn find(db: &mut Db, id: RunId, me: &Agent) -> Result<Run> {
    let run = runs::get(db, id)?.ok_or_else(|| id.not_found())?;
    if run.agent_pk == me.pk || me.owns(&agents::get(db, run.agent_pk)?) {
        Ok(run)
    } else {
        Err(id.not_found())
    }
}

/// Hides the input and output from a fully paused agent, which can end runs but not read messages.
pub fn shown_to(me: &Agent, mut view: RunView) -> RunView {
    if me.is_delivery_paused() {
        (view.input, view.output) = (None, None);
    }
    view
}
