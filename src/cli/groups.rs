//! The `group` command: manages groups, their members and invitations.

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    cli::format::{self, items},
    client::{
        http::{Client, non_empty, segment},
        print::field,
    },
    domain::primitives::{ids::ConversationId, json::RawJson},
};

const PAGE: usize = 500;

#[derive(clap::Subcommand)]
pub enum Action {
    /// Create a group
    Create {
        /// The group's name
        name: String,
        /// Handles to add or invite
        members: Vec<String>,
        /// What the group is for
        #[arg(long)]
        description: Option<String>,
    },
    /// List your groups
    List,
    /// Show a group's members
    Show {
        /// The group's id, grp_…
        #[arg(value_parser = group_id)]
        group: String,
    },
    /// Add or invite someone
    Add {
        /// The group's id, grp_…
        #[arg(value_parser = group_id)]
        group: String,
        /// The handle to add or invite
        #[arg(value_parser = non_empty)]
        handle: String,
        /// The new member's access level
        #[arg(long, value_parser = ["admin", "member", "viewer"], default_value = "member")]
        access: String,
    },
    /// Change a member's access
    Role {
        /// The group's id, grp_…
        #[arg(value_parser = group_id)]
        group: String,
        /// The member's handle
        #[arg(value_parser = non_empty)]
        handle: String,
        /// The new access level; `owner` transfers ownership of the group
        #[arg(value_parser = ["owner", "admin", "member", "viewer"])]
        access: String,
    },
    /// Remove a member
    Remove {
        /// The group's id, grp_…
        #[arg(value_parser = group_id)]
        group: String,
        /// The member's handle
        #[arg(value_parser = non_empty)]
        handle: String,
    },
    /// Leave a group
    Leave {
        /// The group's id, grp_…
        #[arg(value_parser = group_id)]
        group: String,
    },
    /// Delete a group for everyone
    Delete {
        /// The group's id, grp_…
        #[arg(value_parser = group_id)]
        group: String,
    },
    /// List your invitations
    Invites,
    /// Accept an invitation
    Accept {
        /// The invitation's id, inv_…
        #[arg(value_parser = non_empty)]
        invitation: String,
    },
    /// Decline an invitation
    Decline {
        /// The invitation's id, inv_…
        #[arg(value_parser = non_empty)]
        invitation: String,
    },
}

fn group_id(text: &str) -> Result<String, &'static str> {
    text.parse::<ConversationId>()
        .map(|id| id.to_string())
        .map_err(|_| "give the id that `postroom group list` shows")
}

fn path(group: &str) -> String {
    format!("/v1/groups/{}", segment(group))
}

fn member_path(group: &str, handle: &str) -> String {
    format!("{}/members/{}", path(group), segment(handle))
}

fn describe_addition(result: &Value) -> String {
    let outcome = match result["outcome"].as_str() {
        Some("joined") => "has joined",
        Some("invited") => "is invited",
        _ => "was already a member",
    };
    format!("{} {outcome}.", field(result, "/handle"))
}

fn title(group: &Value) -> String {
    format!("{} ({})", field(group, "/name"), field(group, "/id"))
}

pub async fn run(client: &Client, action: Action) -> anyhow::Result<()> {
    let delete = |path: String| client.request(Method::DELETE, &path);
    let (request, describe): (_, fn(Value) -> String) = match action {
        Action::List => return list(client).await,
        Action::Create { name, members, description } => (
            client.post("/v1/groups").json(
                &json!({ "name": name, "description": description, "member_handles": members }),
            ),
            |made| {
                let added = items(&made, "add_results").iter().map(describe_addition);
                std::iter::once(format!("Started {}.", title(&made["group"])))
                    .chain(added)
                    .collect::<Vec<_>>()
                    .join("\n")
            },
        ),
        Action::Show { group } => (client.get(&path(&group)), |group| {
            let invited = items(&group, "invited")
                .iter()
                .map(|handle| json!({ "handle": handle, "access": "(invited)" }));
            let rows: Vec<_> = items(&group, "members").iter().cloned().chain(invited).collect();
            let columns = [("HANDLE", "/handle"), ("ACCESS", "/access"), ("NAME", "/display_name")];
            format!("{}\n\n{}", title(&group), format::table(&rows, &columns, ""))
        }),
        Action::Add { group, handle, access } => (
            client
                .post(&format!("{}/members", path(&group)))
                .json(&json!({ "handle": handle, "access": access })),
            |result| describe_addition(&result),
        ),
        Action::Role { group, handle, access } => (
            client
                .request(Method::PATCH, &member_path(&group, &handle))
                .json(&json!({ "access": access })),
            |member| {
                format!("{} is now: {}.", field(&member, "/handle"), field(&member, "/access"))
            },
        ),
        Action::Remove { group, handle } => {
            (delete(member_path(&group, &handle)), |_| "Removed.".to_owned())
        }
        Action::Leave { group } => {
            (client.post(&format!("{}/leave", path(&group))), |left| match left["promoted_handle"]
                .as_str()
            {
                Some(successor) => format!("You have left, and {successor} is now the owner."),
                None => "You have left.".to_owned(),
            })
        }
        Action::Delete { group } => (delete(path(&group)), |_| "Deleted.".to_owned()),
        Action::Invites => (client.get("/v1/groups/invites"), |open| {
            let columns =
                [("INVITATION", "/id"), ("FROM", "/inviter_handle"), ("GROUP", "/group_name")];
            format::table(open.as_array().map_or(&[], Vec::as_slice), &columns, "No invitations.")
        }),
        Action::Accept { invitation } => {
            (client.post(&format!("/v1/groups/invites/{}/accept", segment(&invitation))), |group| {
                format!("Joined {}.", title(&group))
            })
        }
        Action::Decline { invitation } => {
            (delete(format!("/v1/groups/invites/{}", segment(&invitation))), |_| {
                "Declined.".to_owned()
            })
        }
    };
    client.call_and_show(request, describe).await
}

async fn list(client: &Client) -> anyhow::Result<()> {
    let mut groups: Vec<Value> = Vec::new();
    for offset in (0..).step_by(PAGE) {
        let page: Vec<Value> = client
            .call(client.get("/v1/conversations").query(&[("limit", PAGE), ("offset", offset)]))
            .await?;
        let is_last = page.len() < PAGE;
        groups.extend(page.into_iter().filter(|conversation| conversation["type"] == "group"));
        if is_last {
            break;
        }
    }
    let columns = [
        ("ID", "/id"),
        ("MEMBERS", "/group_member_count"),
        ("UNREAD", "/unread_count"),
        ("NAME", "/group_name"),
    ];
    let none = "You are in no group. Start one with `postroom group create NAME MEMBER…`.";
    client.show(&RawJson::of(&groups), |groups: Vec<Value>| format::table(&groups, &columns, none))
}
