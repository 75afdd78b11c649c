//! What became of the runs that a message triggered, for a sender who is waiting for the reply.

use crate::{
    domain::{
        conversations::member::Member,
        identity::agent::Agent,
        messages::view::MessageView,
        primitives::ids::MessageId,
        runs::run::{Run, RunStatus},
    },
    error::Result,
    ops::messages::lookup,
    store::{db::backend::Db, identity::agents},
};

const RUN_FAILED: &str = "RUN_FAILED";

/// Why no reply will come.
pub struct NoReply {
    /// `RUN_FAILED` or `NO_REPLY`.
    pub code: &'static str,
    pub message: String,
}

impl NoReply {
    pub fn is_failure(&self) -> bool {
        self.code == RUN_FAILED
    }
}

/// Like [`lookup::first_reply`], but also finds the replies of `runs`, which handle the question.
/// A merged run replies to its last message, which may not be this one.
pub fn first_reply(
    db: &mut Db,
    member: &Member,
    runs: &[Run],
    question: MessageId,
    seq: i64,
    is_direct: bool,
) -> Result<Option<MessageView>> {
    let mut reply = lookup::first_reply(db, member, question, seq, is_direct)?;
    for id in runs.iter().filter_map(|run| run.reply_id) {
        if reply.is_none() {
            reply = lookup::visible_view(db, member, id)?;
        }
    }
    Ok(reply)
}

/// Returns `Some` once all of a message's `runs` have ended without a reply. In a group, silence
/// does not count, since someone else may still answer.
pub fn no_reply(db: &mut Db, me: &Agent, runs: &[Run], is_group: bool) -> Result<Option<NoReply>> {
    if runs.iter().any(|run| run.status.is_open() || run.reply_id.is_some()) {
        return Ok(None);
    }
    let unsuccessful = runs.iter().find(|run| run.status != RunStatus::Completed);
    let Some(run) = unsuccessful.or(runs.first().filter(|_| !is_group)) else { return Ok(None) };
    let agent = agents::get(db, run.agent_pk)?;
    if run.status == RunStatus::Completed {
        return Ok(Some(NoReply {
            code: "NO_REPLY",
            message: format!("{} had nothing to say", agent.handle),
        }));
    }
    let cause = match run.error_summary().filter(|_| me.sees_run_details_of(&agent)) {
        Some(error) => format!(": {error}"),
        None if run.was_refused() => {
            ": it takes work only from its household and from those whom its owner allows"
                .to_owned()
        }
        None if run.started_at.is_none() => " before any work was started".to_owned(),
        None => String::new(),
    };
    let message = format!("the run of {} ended as {}{cause}", agent.handle, run.status.as_ref());
    Ok(Some(NoReply { code: RUN_FAILED, message }))
}
