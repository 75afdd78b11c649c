//! Finding a run and building the view that its agent or the agent's owner sees.

use crate::{
    domain::{
        conversations::member::Member,
        identity::agent::Agent,
        messages::{expansion::Expansion, view::MessageView},
        primitives::ids::{AgentPk, ConversationPk, MessageId, RunId},
        runs::run::{Run, RunOutput, RunView},
    },
    error::Result,
    ops::messages::{lookup, views::ViewBuilder},
    store::{
        Db,
        conversations::{conversations, members},
        identity::agents,
        messages::{
            messages::{self, VisibilityFilter},
            unsent,
        },
        runs::runs,
    },
};

/// Includes the input and the output, as far as the run's agent may still see them.
pub fn view(db: &mut Db, run: &Run) -> Result<RunView> {
    let mut view = run.view(&agents::get(db, run.agent_pk)?.handle);
    view.output = run.output.clone().map(RunOutput::Json);
    if current_member(db, run.conversation_pk, run.agent_pk)?.is_none() {
        return Ok(view);
    }
    let builder = ViewBuilder::of(run.agent_pk);
    view.input = message(db, &builder, run.message_id)?.map(Box::new);
    if let Some(id) = run.reply_id {
        view.output = message(db, &builder, id)?.map(|reply| RunOutput::Reply(Box::new(reply)));
    }
    if let Some(id) = run.rejected_id {
        view.rejected_draft = message(db, &builder, id)?.map(Box::new);
    }
    Ok(view)
}

pub fn view_with_inputs(db: &mut Db, run: &Run) -> Result<RunView> {
    let expansion = Expansion { reply_to: true, ..Expansion::default() };
    let (builder, mut inputs) =
        (ViewBuilder { expansion, ..ViewBuilder::of(run.agent_pk) }, Vec::new());
    for merged in runs::with_merged(db, run)? {
        inputs.extend(message(db, &builder, merged.message_id)?);
    }
    let mut view = view(db, run)?;
    view.inputs = Some(inputs);
    Ok(view)
}

fn current_member(
    db: &mut Db,
    conversation: ConversationPk,
    agent: AgentPk,
) -> Result<Option<Member>> {
    let is_deleted = conversations::get(db, conversation)?.deleted_at.is_some();
    Ok(members::present(db, conversation, agent)?.filter(|_| !is_deleted))
}

/// An input is not always in the run's own conversation: a notice is in the system conversation.
fn message(db: &mut Db, builder: &ViewBuilder, id: MessageId) -> Result<Option<MessageView>> {
    let Some(located) = messages::locate(db, id)? else {
        return unsent::get(db, id)?.map(|record| lookup::view_unsent(db, &record)).transpose();
    };
    let Some(member) = current_member(db, located.conversation_pk, builder.viewer)? else {
        return Ok(None);
    };
    let found = messages::visible(db, VisibilityFilter::of(&member, builder.viewer), id)?;
    found.map(|message| builder.view_one(db, message)).transpose()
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
        (view.input, view.output, view.rejected_draft) = (None, None, None);
    }
    view
}
