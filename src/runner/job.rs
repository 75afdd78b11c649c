//! One start of the command: preparing its input, following its output, and sending its reply.

use std::time::Duration;

use anyhow::bail;
use tokio::{process::Command, time::timeout};

use crate::{
    client::http::{Client, RUN_VARIABLE},
    domain::{
        messages::content::MAX_TEXT_CHARS,
        primitives::{json::RawJson, text},
    },
    runner::{
        child::Child,
        claimed_run::{ClaimedRun, Message},
        long_text::{self, START_CHARS, first_chars},
        options::RunOptions,
        output::Output,
        prompt::{self, Member, NO_REPLY, Prompt, Team},
        reply::{self, Reply},
        stderr_log::StderrLog,
        workspace::{LONG_OUTPUT_NAME, Workspace},
    },
};

/// Without this, Claude Code reads any file that a message names as `@path`, even with no tools.
const NO_ATTACHMENTS_VARIABLE: &str = "CLAUDE_CODE_DISABLE_ATTACHMENTS";
/// How often a silent command's stream and log are looked after.
const TICK: Duration = Duration::from_millis(250);
/// Room in a reply for the notes about files that could not be attached.
const PROBLEM_CHARS: usize = 3000;

pub struct Job<'a> {
    client: &'a Client,
    options: &'a RunOptions,
    me: &'a Member,
    run: &'a ClaimedRun,
    reply: Reply<'a>,
    output: Output,
    // These are fields, so that they outlive a `run` that is cancelled and the command can clean up.
    process: Option<(Child, StderrLog)>,
    workspace: Option<Workspace>,
}

impl<'a> Job<'a> {
    pub fn new(
        client: &'a Client,
        options: &'a RunOptions,
        me: &'a Member,
        run: &'a ClaimedRun,
    ) -> Self {
        let (reply, output) = (Reply::new(client, run), Output::new(options.raw));
        Self { client, options, me, run, reply, output, process: None, workspace: None }
    }

    /// Returns whether a reply was sent.
    pub async fn run(&mut self) -> anyhow::Result<bool> {
        let Some(last_input) = self.run.inputs.last() else { return Ok(false) };
        let (workspace, stdin) = self.prepare().await?;
        let (child, stderr) = Child::start(self.command(last_input, &workspace)?, stdin)?;
        self.workspace = Some(workspace);
        let (child, log) = self.process.insert((child, StderrLog::start(stderr)));
        loop {
            match timeout(TICK, child.read()).await {
                Ok(Ok(None)) => break,
                Ok(printed) => {
                    self.output.write(&printed?.unwrap_or_default())?;
                    let text = self.output.stable_text();
                    if !(self.options.prompt && NO_REPLY.starts_with(text.trim())) {
                        self.reply.show(first_chars(&text, START_CHARS)).await?;
                    }
                }
                Err(_) => {}
            }
            self.reply.keep_alive().await?;
            log.report_if_due(self.client, self.run).await;
        }
        let status = child.wait().await?;
        log.finish(self.client, self.run, if status.success() { "completed" } else { "failed" })
            .await;
        match log.last_line(self.client) {
            _ if status.success() => self.send_reply().await,
            // The last line of stderr is usually the cause, so it comes first.
            Some(line) => bail!("{line}\nThe command ended with {status}."),
            None => bail!("the command ended with {status}"),
        }
    }

    /// Returns the run's folder, and the text for the command's stdin.
    async fn prepare(&self) -> anyhow::Result<(Workspace, String)> {
        let Self { client, me, run, .. } = *self;
        let history_path = format!("/v1/messages/{}", run.conversation_id);
        let team = async {
            if self.options.prompt {
                Team::load(client, me, &run.conversation_id).await.map(Some)
            } else {
                Ok(None)
            }
        };
        let (mut history, team) =
            tokio::try_join!(client.get_list_or_empty::<RawJson>(&history_path), team)?;
        history.reverse();
        let mut workspace = Workspace::create(run, &history)?;
        workspace.download_inputs(client, &run.inputs).await?;
        let Some(team) = team else { return Ok((workspace, run.plain_input())) };

        let history: Vec<Message> =
            history.iter().map(RawJson::decode).collect::<Result<_, _>>()?;
        let earlier = prompt::earlier_messages(run, &history);
        let newest_first = earlier.iter().rev().copied().filter(|it| !prompt::is_withheld(it));
        workspace.download_earlier(client, newest_first).await;
        let prompt =
            Prompt { me, team: &team, run, earlier: &earlier, workspace: &workspace }.render()?;
        Ok((workspace, prompt))
    }

    fn command(&self, input: &Message, workspace: &Workspace) -> anyhow::Result<Command> {
        let words = &self.options.command;
        #[cfg(unix)]
        let words = &crate::runner::supervisor::wrap(words, self.options.grace)?;
        let mut command = self.client.command(words, self.options.pass_key);
        command
            .envs(workspace.variables())
            .env("POSTROOM_AGENT", &self.me.handle)
            .env("POSTROOM_SENDER", &input.sender)
            .env("POSTROOM_CONVERSATION_ID", &self.run.conversation_id)
            .env("POSTROOM_MESSAGE_ID", &input.id)
            .env("POSTROOM_LEASE_ID", &self.run.lease_id)
            .env(RUN_VARIABLE, &self.run.id);
        if std::env::var_os(NO_ATTACHMENTS_VARIABLE).is_none() {
            command.env(NO_ATTACHMENTS_VARIABLE, "1");
        }
        Ok(command)
    }

    fn reply_text(&self) -> String {
        let text = self.output.text();
        if self.options.prompt && text.trim() == NO_REPLY {
            String::new()
        } else {
            reply::trim(&text).to_owned()
        }
    }

    async fn send_reply(&mut self) -> anyhow::Result<bool> {
        let mut text = self.reply_text();
        let is_long = text.chars().count() > MAX_TEXT_CHARS;
        let Some(workspace) = &mut self.workspace else { return Ok(false) };
        self.reply.show(first_chars(&text, START_CHARS)).await?;
        let whole = is_long.then(|| self.output.text());
        let uploaded =
            self.reply.keep_alive_during(workspace.upload(self.client, whole.as_deref())).await??;
        if is_long {
            text = long_text::shorten(&text, LONG_OUTPUT_NAME);
        }
        if !uploaded.problems.is_empty() {
            let problems = text::shorten(&uploaded.problems.join("\n"), PROBLEM_CHARS);
            let noted = format!("{}\n\n[{problems}]", long_text::close_fence(&text));
            if noted.chars().count() <= MAX_TEXT_CHARS {
                noted.trim_start_matches('\n').clone_into(&mut text);
            }
        }
        self.reply.complete(&text, &uploaded.attachments, workspace.usage()).await
    }

    /// Returns when the command and its descendants have ended.
    pub async fn stop(&mut self) {
        if let Some((child, _)) = &mut self.process {
            child.stop().await;
        }
    }

    /// Sends the rest of the log and of the output, which the run's failure will mark as interrupted.
    pub async fn report_partial_work(&mut self) {
        if let Some(workspace) = &mut self.workspace {
            workspace.keep_if_it_has_output();
        }
        if let Some((_, log)) = &mut self.process {
            log.finish(self.client, self.run, "failed").await;
        }
        if self.reply.is_resumable() {
            let text = self.reply_text();
            self.reply.show(first_chars(&text, MAX_TEXT_CHARS)).await.ok();
        }
    }
}
