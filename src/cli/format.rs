//! Formats tables and messages for the terminal.

use chrono::{DateTime, Local};
use indicatif::HumanBytes;
use serde::Deserialize;
use serde_json::Value;

use crate::{
    client::print,
    domain::{
        files::upload::FileInfo,
        messages::{
            content::{Attachment, Content},
            details::EmailInfo,
        },
        moderation::safety::{Level, Safety},
    },
};

/// `columns` pairs each heading with the JSON pointer to its field.
pub fn table(rows: &[Value], columns: &[(&str, &str)], if_empty: &str) -> String {
    if rows.is_empty() {
        return if_empty.to_owned();
    }
    let headings = columns.iter().map(|(heading, _)| (*heading).to_owned()).collect();
    let cells = |row| {
        columns
            .iter()
            .map(|(_, pointer)| print::field(row, pointer).replace(['\n', '\t'], " "))
            .collect()
    };
    let lines: Vec<Vec<String>> = std::iter::once(headings).chain(rows.iter().map(cells)).collect();
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns.len()).map(width).collect();
    let render = |line: &Vec<String>| {
        let padded: Vec<_> =
            line.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        padded.join("  ").trim_end().to_owned()
    };
    lines.iter().map(render).collect::<Vec<_>>().join("\n")
}

#[derive(Deserialize)]
pub struct Message {
    pub id: String,
    pub conversation_id: String,
    pub seq: Option<i64>,
    pub delivery_id: Option<String>,
    sender: String,
    created_at: DateTime<Local>,
    content: Content,
    context: Value,
    reply_to: Option<String>,
    attachments: Vec<Attachment>,
    files: Vec<FileInfo>,
    version: Option<i64>,
    recipients: Option<Vec<String>>,
    cc: Option<Vec<String>>,
    subject: Option<String>,
    scheduled_at: Option<DateTime<Local>>,
    streaming_state: Option<String>,
    audience: Option<String>,
    safety: Option<Safety>,
    signature_verified: bool,
    email: Option<EmailInfo>,
}

impl Message {
    /// Returns the labels for the heading line, where the message's text cannot forge them.
    fn labels(&self) -> impl Iterator<Item = String> {
        let safety = self.safety.as_ref().filter(|safety| safety.level != Level::None);
        let signals = |safety: &Safety| {
            safety.signals.iter().map(AsRef::as_ref).collect::<Vec<&str>>().join(", ")
        };
        [
            self.version.map(|version| format!("version {version}")),
            self.recipients.as_ref().map(|handles| format!("to {}", handles.join(", "))),
            self.cc.as_ref().map(|addresses| format!("cc {}", addresses.join(", "))),
            self.scheduled_at
                .filter(|_| self.seq.is_none())
                .map(|time| time.format("due %Y-%m-%d %H:%M %:z").to_string()),
            self.streaming_state.clone().filter(|state| state == "interrupted"),
            self.audience.as_ref().map(|audience| format!("audience: {audience}")),
            safety.map(|safety| format!("safety {}: {}", safety.level.as_ref(), signals(safety))),
            self.email.as_ref().filter(|email| email.third_party == Some(true)).map(|email| {
                format!("from {}, not the customer's address", email.from.as_deref().unwrap_or("-"))
            }),
            self.signature_verified.then(|| "signed".to_owned()),
        ]
        .into_iter()
        .flatten()
    }

    /// Formats the message. The body is indented so that it cannot forge another message's heading.
    pub fn describe(self) -> String {
        let mut out =
            format!("{}  {}  {}", self.sender, self.created_at.format("%Y-%m-%d %H:%M"), self.id);
        for mark in self.labels() {
            out = format!("{out}  [{mark}]");
        }
        if let Some(group) =
            self.context.pointer("/conversation/group_name").and_then(Value::as_str)
        {
            out = format!("{out}  in {group} ({})", self.conversation_id);
        }
        let mut parts: Vec<String> =
            self.reply_to.iter().map(|id| format!("[reply to {id}]")).collect();
        parts.extend(self.subject.map(|subject| format!("[subject] {subject}")));
        parts.extend(self.content.text);
        parts.extend(
            self.content
                .data
                .filter(|_| self.sender != "system")
                .map(|data| data.as_ref().to_owned()),
        );
        parts.extend(self.files.iter().map(|file| {
            let size = HumanBytes(file.size.cast_unsigned());
            format!("[file] {} ({size}): postroom download {}", file.filename, file.attachment_id)
        }));
        parts.extend(
            self.attachments
                .iter()
                .filter_map(Attachment::pointer)
                .map(|(kind, target)| format!("[{kind}] {target}")),
        );
        for line in parts.iter().flat_map(|part| part.lines()) {
            out.push_str("\n  ");
            out.push_str(line);
        }
        out + "\n"
    }
}

pub fn items<'a>(value: &'a Value, name: &str) -> &'a [Value] {
    value[name].as_array().map_or(&[], Vec::as_slice)
}

pub fn local_time(value: &Value, pointer: &str) -> Option<String> {
    let time = DateTime::<Local>::deserialize(value.pointer(pointer)?).ok()?;
    Some(time.format("%Y-%m-%d %H:%M:%S").to_string())
}
