//! The prompt that a model gets with `--prompt`. Its wording is in `prompt.jinja`.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    client::http::{Client, segment},
    domain::{
        cases::case::Visibility,
        identity::agent::{AgentKind, Relation},
        messages::{content::Attachment, details::TriggerType, message::Role},
        moderation::safety::Level,
        primitives::text,
        runs::trigger::TriggerKind,
    },
    runner::{
        claimed_run::{ClaimedRun, Message},
        workspace::Workspace,
    },
};

/// A reply of exactly this is not sent.
pub const NO_REPLY: &str = "NO_REPLY";

// A model pays for each token, so every part has a limit.
const MAX_MEMBERS: usize = 30;
const ROLE_CHARS: usize = 1_001;
const DESCRIPTION_CHARS: usize = 200;
const HISTORY_MESSAGES: usize = 20;
const HISTORY_CHARS: usize = 12_000;
const CHARS_PER_EARLIER_MESSAGE: usize = 2_000;
const PARENT_CHARS: usize = 8_000;
const INPUT_CHARS: usize = 100_000;

#[derive(Deserialize)]
pub struct Member {
    pub handle: String,
    pub kind: AgentKind,
    pub description: Option<String>,
}

/// A group, or the other side of a direct conversation.
#[derive(Deserialize)]
pub struct Team {
    /// `None` for a direct conversation.
    name: Option<String>,
    /// The customer's handle, if the group is a case.
    customer: Option<String>,
    members: Vec<Member>,
}

impl Team {
    pub async fn load(client: &Client, me: &Member, conversation_id: &str) -> anyhow::Result<Self> {
        if conversation_id.starts_with("grp_") {
            return client.get_with_retries(&format!("/v1/groups/{conversation_id}")).await;
        }
        let path = format!("/v1/conversations/{conversation_id}/participants");
        let mut members: Vec<Member> = client.get_list_or_empty(&path).await?;
        if let Some(peer) = members.first_mut().filter(|peer| peer.kind == AgentKind::Agent) {
            let profile = client
                .get_with_retries::<Member>(&format!("/v1/agents/{}", segment(&peer.handle)))
                .await;
            peer.description = profile.ok().and_then(|profile| profile.description);
        }
        members.retain(|member| member.handle != me.handle);
        Ok(Self { name: None, customer: None, members })
    }
}

/// Picks the earlier messages for the prompt, oldest first: the inputs' parents, and recent history.
pub fn earlier_messages<'a>(run: &'a ClaimedRun, history: &'a [Message]) -> Vec<&'a Message> {
    let is_new = |message: &&Message| run.inputs.iter().all(|input| input.id != message.id);
    let mut chars = 0;
    let fits = |message: &&Message| {
        chars += message.content.text_or_data().chars().count().min(CHARS_PER_EARLIER_MESSAGE);
        chars <= HISTORY_CHARS
    };
    let recent = history.iter().rev().filter(is_new).filter(|message| message.role != Role::System);
    let parents = run.inputs.iter().rev().filter_map(|input| input.reply_to_message.as_deref());
    let mut earlier: Vec<_> = recent
        .take(HISTORY_MESSAGES)
        .take_while(fits)
        .chain(parents.filter(is_new).take(3))
        .collect();
    earlier.sort_by_key(|message| message.seq);
    earlier.dedup_by_key(|message| message.seq);
    earlier
}

pub struct Prompt<'a> {
    pub me: &'a Member,
    pub team: &'a Team,
    pub run: &'a ClaimedRun,
    pub earlier: &'a [&'a Message],
    pub workspace: &'a Workspace,
}

#[derive(Serialize)]
#[expect(clippy::struct_excessive_bools, reason = "the template's variables")]
struct Variables<'a> {
    agent: &'a str,
    role: Option<String>,
    place: String,
    members: Vec<String>,
    can_hand_over: bool,
    /// The agent that the reply will answer.
    answered_agent: Option<&'a str>,
    is_case: bool,
    is_for_customer: bool,
    is_answer: bool,
    is_failure: bool,
    waiting_for: &'a [String],
    now: String,
    output_dir: String,
    history: Vec<String>,
    inputs: Vec<String>,
    rejected_draft: Option<String>,
    rejection_reason: Option<String>,
}

/// One line in quotation marks, so that it cannot pass for part of the prompt.
fn quoted_line(text: &str) -> Option<String> {
    text::to_single_line(text, DESCRIPTION_CHARS).map(|line| json!(line).to_string())
}

impl Prompt<'_> {
    pub fn render(&self) -> anyhow::Result<String> {
        let Self { me, team, run, .. } = self;
        let has_other_agents = self.others().any(|member| member.kind == AgentKind::Agent);
        let is_parent = |message: &Message| {
            run.inputs.iter().any(|input| input.reply_to.as_ref() == Some(&message.id))
        };
        let earlier = |message: &&Message| {
            self.describe(
                message,
                if is_parent(message) { PARENT_CHARS } else { CHARS_PER_EARLIER_MESSAGE },
            )
        };
        let (last_input, draft) = (run.inputs.last(), run.rejected_draft.as_ref());
        let variables = Variables {
            agent: &me.handle,
            role: me.description.as_deref().and_then(|role| text::to_single_line(role, ROLE_CHARS)),
            place: self.describe_place(),
            members: self.describe_members(),
            can_hand_over: has_other_agents && team.name.is_some() && !run.is_for_customer(),
            answered_agent: last_input
                .filter(|it| it.role == Role::Assistant && !run.is_for_customer())
                .map(|it| it.sender.as_str()),
            is_case: team.customer.is_some(),
            is_failure: last_input.is_some_and(|it| it.notice()["event"] == "run_failed"),
            waiting_for: &run.waiting_for[..run.waiting_for.len().min(MAX_MEMBERS)],
            now: chrono::Local::now().format("%a %Y-%m-%d %H:%M %:z").to_string(),
            is_for_customer: run.is_for_customer(),
            is_answer: run.trigger.kind == TriggerKind::Answer && run.inputs.len() == 1,
            output_dir: self.workspace.output_dir().display().to_string(),
            history: self.earlier.iter().map(earlier).collect(),
            inputs: run
                .inputs
                .iter()
                .map(|input| self.describe(input, INPUT_CHARS / run.inputs.len()))
                .collect(),
            rejected_draft: draft.map(|draft| text::quote(draft.content.text_or_data())),
            rejection_reason: draft.and_then(|draft| draft.error.as_deref()).map(text::quote),
        };
        let mut templates = minijinja::Environment::new();
        templates.set_syntax(minijinja::syntax::SyntaxConfig::builder().trim_blocks(true).build()?);
        Ok(templates
            .render_str(include_str!("prompt.jinja"), minijinja::value::Serde(&variables))?)
    }

    fn others(&self) -> impl Iterator<Item = &Member> {
        self.team.members.iter().filter(|member| member.handle != self.me.handle)
    }

    fn describe_place(&self) -> String {
        match self.team.name.as_deref().and_then(quoted_line) {
            Some(name) if self.team.customer.is_some() => format!("the customer case {name}"),
            Some(name) => format!("the group {name}"),
            None => "a direct conversation".to_owned(),
        }
    }

    fn names_the_customer(&self, handle: &str) -> bool {
        self.team.customer.as_deref() == Some(handle)
    }

    fn describe_members(&self) -> Vec<String> {
        let mut others: Vec<_> = self.others().collect();
        others.sort_by_key(|member| member.kind != AgentKind::Agent);
        let describe = |member: &&Member| {
            let kind = match member.kind {
                _ if self.names_the_customer(&member.handle) => "the customer",
                AgentKind::Agent => "agent",
                _ => "person",
            };
            let role = member.description.as_deref().and_then(quoted_line);
            format!(
                "@{}, {kind}{}",
                member.handle,
                role.map(|role| format!(": {role}")).unwrap_or_default()
            )
        };
        let more = (others.len() > MAX_MEMBERS)
            .then(|| format!("and {} more", others.len() - MAX_MEMBERS));
        others.iter().take(MAX_MEMBERS).map(describe).chain(more).collect()
    }

    /// Everything that the sender chose is quoted, except for the safe names of its files.
    fn describe(&self, message: &Message, max_chars: usize) -> String {
        let mut lines = vec![format!("[{}]", self.stamp(message))];
        if is_withheld(message) {
            return lines.remove(0);
        }
        let body = body_of(message);
        let shown = text::shorten(&body, max_chars);
        lines.extend((!body.is_empty()).then(|| text::quote(&shown)));
        if shown != body {
            lines.push(
                "(cut short; $POSTROOM_INPUT_FILE or $POSTROOM_HISTORY_FILE has all of it)"
                    .to_owned(),
            );
        }
        for file in &message.files {
            lines.push(match self.workspace.path_of(file) {
                Some(path) => format!("File: {}", path.display()),
                None => format!("File, not downloaded: {}", json!(file.filename)),
            });
        }
        lines.join("\n")
    }

    fn stamp(&self, message: &Message) -> String {
        let sender = match (message.role, message.relation()) {
            _ if message.sender == self.me.handle => "you",
            _ if self.names_the_customer(&message.sender) => "the customer",
            (Role::System, _) => "the server",
            (_, Some(Relation::Owner)) => "your owner",
            (Role::User, _) => "person",
            (Role::Assistant, Some(Relation::Sibling)) => "agent of your owner",
            (Role::Assistant, _) => "agent",
        };
        // A notice in another conversation has that conversation's numbering.
        let seq = message.seq.filter(|_| message.conversation_id == self.run.conversation_id);
        let parent = self
            .earlier
            .iter()
            .copied()
            .chain(&self.run.inputs)
            .find(|it| message.reply_to.as_ref() == Some(&it.id));
        let safety = message.details.safety.as_ref().filter(|safety| safety.level > Level::Low);
        let notice = message.notice();
        let facts = [
            Some(format!(
                "#{} {}",
                seq.map_or_else(|| "-".to_owned(), |seq| seq.to_string()),
                message.sender
            )),
            Some(sender.to_owned()),
            parent.and_then(|parent| parent.seq).map(|seq| format!("reply to #{seq}")),
            message
                .details
                .trigger_type
                .filter(|it| *it == TriggerType::Scheduled)
                .map(|_| "by a routine".to_owned()),
            notice["producer"].as_str().map(|producer| format!("an alert from {producer}")),
            message.visibility.filter(|_| !self.names_the_customer(&message.sender)).map(|it| {
                if it == Visibility::Internal { "staff note" } else { "seen by the customer" }
                    .to_owned()
            }),
            message.third_party().map(|_| "not from the customer's address".to_owned()),
            message.details.is_interrupted().then(|| "interrupted".to_owned()),
            safety.map(|safety| {
                if safety.quarantined { "withheld as unsafe" } else { "flagged as unsafe" }
                    .to_owned()
            }),
        ];
        facts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

/// Leaves out a notice's `data` to save tokens, except for the data that came with an alert.
fn body_of(message: &Message) -> String {
    let (text, data) = match message.notice() {
        Value::Null => (
            message.content.text.clone(),
            message.content.data.as_ref().map(|data| data.as_ref().to_owned()),
        ),
        notice => (
            Some(message.plain_text()),
            notice["data"].is_object().then(|| notice["data"].to_string()),
        ),
    };
    let subject = message.details.subject.as_ref().map(|subject| format!("Subject: {subject}"));
    let pointers = message.attachments.iter().filter_map(Attachment::pointer);
    let lines = subject
        .into_iter()
        .chain(text)
        .chain(data.map(|data| format!("data: {data}")))
        .chain(pointers.map(|(kind, target)| format!("{kind}: {target}")));
    lines.collect::<Vec<_>>().join("\n")
}

/// A quarantined message triggers no run, and must not reach a model through the history either.
pub fn is_withheld(message: &Message) -> bool {
    message.details.is_quarantined()
}
