//! A group's fields, and changes to them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        conversations::{
            conversation::{Conversation, Resource},
            member::{Access, TriggerPolicy},
        },
        primitives::{
            ids::ConversationId, json::nullable, public_url::PublicUrl, text, time::Timestamp,
        },
    },
    error::{Code, Error, Result},
};

pub const MAX_GROUP_MEMBERS: usize = 1000;

pub const MAX_NAME_CHARS: usize = 100;

/// Parses a group's id, and rejects that of a direct conversation.
pub fn parse_id(text: &str) -> Result<ConversationId> {
    let id: ConversationId = text.parse()?;
    if id.is_group() {
        Ok(id)
    } else {
        Err(Error::invalid("id", "names a direct conversation, not a group"))
    }
}

pub fn checked_name(name: &str) -> Result<String> {
    text::line("name", name, MAX_NAME_CHARS)
}

pub fn checked_description(description: Option<&str>) -> Result<Option<String>> {
    text::multiline("description", description, 1000)
}

pub fn checked_avatar(url: Option<&str>) -> Result<Option<String>> {
    url.map(|url| text::web_url("avatar_url", url)).transpose()
}

/// Omitted fields are left unchanged, and `null` clears a field.
#[derive(Deserialize, ToSchema)]
pub struct GroupChanges {
    name: Option<String>,
    #[serde(default, deserialize_with = "nullable")]
    description: Option<Option<String>>,
    #[serde(default, deserialize_with = "nullable")]
    pub avatar_url: Option<Option<String>>,
    #[serde(default, deserialize_with = "nullable")]
    topic: Option<Option<Resource>>,
    /// Must be an agent that is a member of the group.
    #[serde(default, deserialize_with = "nullable")]
    pub orchestrator: Option<Option<String>>,
}

impl GroupChanges {
    pub fn apply(&self, group: &mut Conversation, base: &PublicUrl) -> Result<()> {
        if let Some(name) = &self.name {
            group.name = Some(checked_name(name)?);
        }
        if let Some(description) = &self.description {
            group.description = checked_description(description.as_deref())?;
        }
        if let Some(url) =
            self.avatar_url.as_ref().filter(|url| **url != base.avatar(group.avatar.as_deref()))
        {
            group.avatar = checked_avatar(url.as_deref())?;
        }
        self.topic.as_ref().map_or(Ok(()), |topic| group.set_topic(topic.as_ref()))
    }
}

/// The information about a deleted group that former members can still see.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct Tombstone {
    pub group_id: ConversationId,
    pub deleted_by_handle: String,
    pub deleted_at: Timestamp,
}

impl From<Tombstone> for Error {
    fn from(tombstone: Tombstone) -> Self {
        Code::GroupDeleted
            .because(format!("this group was deleted by {}", tombstone.deleted_by_handle))
            .with_details(serde_json::json!(tombstone))
    }
}

/// Omitted fields are left unchanged.
#[derive(Deserialize, ToSchema)]
pub struct MemberChanges {
    /// `owner` transfers ownership of the group, and makes the previous owner an admin.
    pub access: Option<Access>,
    pub trigger_policy: Option<TriggerPolicy>,
    /// `null` clears the keywords.
    #[serde(default, deserialize_with = "crate::domain::primitives::json::nullable")]
    pub trigger_keywords: Option<Option<Vec<String>>>,
}

impl MemberChanges {
    pub fn to(access: Access) -> Self {
        Self { access: Some(access), trigger_policy: None, trigger_keywords: None }
    }
}
