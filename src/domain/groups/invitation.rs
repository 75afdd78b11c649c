//! Invitations, and the result of adding someone to a group.

use serde::Serialize;
use utoipa::ToSchema;

use crate::domain::{
    identity::agent::Agent,
    primitives::{
        ids::{ConversationId, InviteId},
        time::Timestamp,
    },
};

#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
#[schema(as = Invitation)]
pub struct InvitationView {
    pub id: InviteId,
    pub group_id: ConversationId,
    pub group_name: Option<String>,
    pub group_description: Option<String>,
    pub group_avatar_url: Option<String>,
    pub group_member_count: i64,
    pub inviter_handle: String,
    pub created_at: Timestamp,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Admission {
    Joined,
    Invited,
    AlreadyMember,
}

#[derive(Serialize, ToSchema)]
pub struct AddResult {
    pub handle: String,
    pub outcome: Admission,
    #[serde(skip_serializing_if = "Option::is_none")]
    invite_id: Option<InviteId>,
}

impl AddResult {
    pub fn new(agent: &Agent, outcome: Admission, invite_id: Option<InviteId>) -> Self {
        Self { handle: agent.handle.clone(), outcome, invite_id }
    }
}
