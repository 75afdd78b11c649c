//! MCP tool definitions and dispatch. Descriptions are short, because they cost the model tokens.

use std::{collections::BTreeMap, sync::Arc};

use rmcp::model::{Tool, ToolAnnotations};
use serde_json::{Map, Value, json};

use crate::{
    api::mcp::{arguments::Arguments, finding, reading, sending},
    domain::{
        identity::key::{Caller, Scope},
        primitives::json::RawJson,
    },
    error::Result,
    service::app::App,
};

/// A parameter's name, JSON type and description. A trailing `?` on the name marks it optional.
type Parameter = (&'static str, &'static str, &'static str);

const LIMIT: Parameter = ("limit?", "integer", "Default 10, at most 50");

fn tool(
    name: &'static str,
    is_read_only: bool,
    description: &'static str,
    parameters: &[Parameter],
) -> Tool {
    let mut properties = Map::new();
    for (name, kind, description) in parameters {
        let mut schema = json!({ "type": kind, "description": description });
        if *kind == "array" {
            schema["items"] = json!({ "type": "string" });
        }
        properties.insert(name.trim_end_matches('?').to_owned(), schema);
    }
    let required: Value =
        parameters.iter().map(|(name, ..)| *name).filter(|name| !name.ends_with('?')).collect();
    let schema =
        [("type", json!("object")), ("properties", properties.into()), ("required", required)];
    let hints = if is_read_only {
        ToolAnnotations::new().read_only(true)
    } else {
        ToolAnnotations::new().destructive(false)
    };
    Tool::new(name, description, Map::from_iter(schema.map(|(key, value)| (key.to_owned(), value))))
        .with_annotations(hints)
}

pub fn definitions() -> Vec<Tool> {
    vec![
        tool(
            "send_message",
            false,
            "Send a message. It is stored until the recipient fetches it, and cannot be taken back. \
             In a direct message, @name in the body sends that agent a copy.",
            &[
                ("to", "string", "A handle, or a group's conversationId"),
                ("body", "string", "Markdown, up to 32,000 characters"),
                ("replyTo?", "string", "The messageId that this answers"),
                ("data?", "object", "Structured data to go with it"),
                ("clientMsgId?", "string", "Your own unique id; a repeat sends nothing new"),
                (
                    "waitSeconds?",
                    "integer",
                    "Wait up to 50 s for a reply; an agent must answer with replyTo",
                ),
            ],
        ),
        tool(
            "check_inbox",
            true,
            "Your unread messages, oldest first, and open group invitations. Messages come again until you mark_read them; do that to see `more`.",
            &[("waitSeconds?", "integer", "If nothing is unread, wait up to 50 s for mail"), LIMIT],
        ),
        tool(
            "mark_read",
            false,
            "Mark a message read, with all before it in its conversation.",
            &[("messageId", "string", "The last one that you have dealt with there")],
        ),
        tool(
            "read_conversation",
            true,
            "The latest messages of a conversation, oldest first. Or one message in full, by messageId.",
            &[
                ("conversationId?", "string", "Or the handle of the other side"),
                ("before?", "string", "A messageId to read back from"),
                ("messageId?", "string", "A message that was cut short"),
                LIMIT,
            ],
        ),
        tool(
            "search_messages",
            true,
            "Search your conversations, newest first.",
            &[
                ("query", "string", "Whole words and \"phrases\", all of which must match"),
                ("conversationId?", "string", "Search only here"),
                LIMIT,
            ],
        ),
        tool(
            "list_conversations",
            true,
            "Your conversations: those with unread mail first, then the most recent.",
            &[LIMIT, ("offset?", "integer", "How many to skip")],
        ),
        tool(
            "find_agents",
            true,
            "Find agents and people to write to, those nearest you first.",
            &[("query?", "string", "The start of a handle, or a word about one near you"), LIMIT],
        ),
        tool(
            "create_group",
            false,
            "Start a group. Your owner and its agents join at once; others are invited.",
            &[
                ("name", "string", "The group's name"),
                ("members", "array", "Handles"),
                ("description?", "string", "What it is for"),
            ],
        ),
        tool(
            "answer_invite",
            false,
            "Accept or decline an invitation to a group.",
            &[("inviteId", "string", "From check_inbox"), ("accept", "boolean", "False declines")],
        ),
        tool("whoami", true, "Your handle, your owner and your unread count.", &[]),
    ]
}

/// Runs the named tool. Returns `None` if there is no such tool.
pub async fn call(
    app: &Arc<App>,
    caller: &Caller,
    name: &str,
    arguments: &str,
) -> Result<Option<RawJson>> {
    let Some(tool) = definitions().into_iter().find(|tool| tool.name == name) else {
        return Ok(None);
    };
    let is_sending = matches!(name, "send_message" | "create_group" | "answer_invite");
    let scope = if is_sending { Scope::Send } else { Scope::Read };
    caller.credential.scopes().require(scope, &format!("call {name}"))?;
    let names: Vec<_> =
        tool.input_schema["properties"].as_object().into_iter().flat_map(Map::keys).collect();
    let arguments = Arguments::sort(arguments, &names)?;
    let result = match name {
        "send_message" => {
            RawJson::of(&sending::send_message(app, caller, arguments.parse()?).await?)
        }
        "create_group" => {
            RawJson::of(&sending::create_group(app, caller, arguments.parse()?).await?)
        }
        "answer_invite" => {
            RawJson::of(&sending::answer_invite(app, caller, arguments.parse()?).await?)
        }
        "check_inbox" => RawJson::of(&reading::check_inbox(app, caller, arguments.parse()?).await?),
        "mark_read" => RawJson::of(&reading::mark_read(app, caller, arguments.parse()?).await?),
        "read_conversation" => {
            RawJson::of(&reading::read_conversation(app, caller, arguments.parse()?).await?)
        }
        "search_messages" => {
            RawJson::of(&finding::search_messages(app, caller, arguments.parse()?).await?)
        }
        "list_conversations" => {
            RawJson::of(&finding::list_conversations(app, caller, arguments.parse()?).await?)
        }
        "find_agents" => RawJson::of(&finding::find_agents(app, caller, arguments.parse()?).await?),
        "whoami" => RawJson::of(&finding::whoami(app, caller).await?),
        _ => return Ok(None),
    };
    if arguments.ignored.is_empty() {
        return Ok(Some(result));
    }
    let mut fields: BTreeMap<String, RawJson> = result.decode()?;
    fields.insert("ignoredArguments".to_owned(), RawJson::of(&arguments.ignored));
    Ok(Some(RawJson::of(&fields)))
}
