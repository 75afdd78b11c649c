//! Builds the view of a case for one reader.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::{Audience, Case, Channel, WorkflowStatus},
        conversations::{conversation::Conversation, member::Membership},
        identity::agent::Agent,
        primitives::{ids::ConversationId, list::Page, public_url::PublicUrl, time::Timestamp},
    },
    error::{Code, Result},
    ops::conversations::access,
    service::conversations::summary::{Participant, Summariser},
    store::{
        Db,
        cases::cases::{self, Filter},
        conversations::{conversations, read_marks},
        groups::rosters,
        identity::agents,
    },
};

#[derive(Clone, Serialize, ToSchema)]
#[schema(as = Case)]
pub struct CaseView {
    pub id: ConversationId,
    /// The same as `id`.
    conversation_id: ConversationId,
    title: Option<String>,
    /// Always `customer`.
    audience: Audience,
    customer: String,
    customer_profile: Participant,
    customer_email: Option<String>,
    /// A customer sees only `open` and `resolved`.
    workflow_status: WorkflowStatus,
    /// The assigned person's handle, or the assigned roster's id.
    assignee: Option<String>,
    assignee_name: Option<String>,
    /// The channel that a reply uses unless it names another.
    channel: Channel,
    unread_count: i64,
    pub last_message_preview: Option<String>,
    last_message_at: Option<Timestamp>,
    /// Absent from a customer's view.
    #[serde(skip_serializing_if = "Option::is_none")]
    opened_by: Option<String>,
    /// False when the admin lists all cases and cannot read this one.
    is_readable: bool,
    created_at: Timestamp,
}

impl CaseView {
    pub fn seen_by(db: &mut Db, id: ConversationId, me: &Agent, base: &PublicUrl) -> Result<Self> {
        let Membership { conversation, head, member } = access::readable_membership(db, id, me)?;
        let mut case = cases::get(db, &conversation)?;
        if !member.sees_notes() {
            let is_resolved = case.status == WorkflowStatus::Resolved;
            case = Case {
                status: if is_resolved { case.status } else { WorkflowStatus::Open },
                assignee_pk: None,
                roster_id: None,
                ..case
            };
        }
        let mark = read_marks::get(db, conversation.pk, member.agent_pk)?;
        let summary = Summariser::new(db, member.agent_pk, me.pk, base.clone())?.summarise(
            db,
            &conversation,
            head,
            mark,
        )?;
        let view = Self::without_messages(db, &conversation, &case, base)?;
        Ok(Self {
            unread_count: summary.unread_count,
            last_message_preview: summary.last_message_preview,
            last_message_at: summary.last_message_at,
            opened_by: view.opened_by.filter(|_| member.sees_staff()),
            is_readable: true,
            ..view
        })
    }

    /// Builds the view without message data, which is what the admin may see of any case.
    fn without_messages(
        db: &mut Db,
        conversation: &Conversation,
        case: &Case,
        base: &PublicUrl,
    ) -> Result<Self> {
        let customer =
            agents::get(db, conversation.customer_pk.ok_or_else(|| conversation.id.not_found())?)?;
        let (assignee, assignee_name) = match (case.assignee_pk, case.roster_id) {
            (Some(person), _) => {
                agents::get(db, person).map(|person| (Some(person.handle), person.display_name))?
            }
            (_, Some(roster)) => (Some(roster.to_string()), Some(rosters::by_id(db, roster)?.name)),
            _ => (None, None),
        };
        Ok(Self {
            id: conversation.id,
            conversation_id: conversation.id,
            title: conversation.name.clone(),
            audience: Audience::Customer,
            customer_profile: Participant::new(&customer, base),
            customer: customer.handle,
            customer_email: customer.email,
            workflow_status: case.status,
            assignee,
            assignee_name,
            channel: case.channel(),
            unread_count: 0,
            last_message_preview: None,
            last_message_at: None,
            opened_by: Some(agents::get(db, conversation.creator_pk)?.handle),
            is_readable: false,
            created_at: conversation.created_at,
        })
    }
}

pub fn load_list(
    db: &mut Db,
    me: &Agent,
    filter: &Filter,
    page: Page,
    base: &PublicUrl,
) -> Result<Vec<CaseView>> {
    if filter.includes_all {
        me.check_admin("list all cases")?;
    }
    let mut views = Vec::new();
    for case in cases::list(db, me, filter, page)? {
        let conversation = conversations::get(db, case.conversation_pk)?;
        views.push(match CaseView::seen_by(db, conversation.id, me, base) {
            Err(error) if filter.includes_all && error.code == Code::ConversationNotFound => {
                CaseView::without_messages(db, &conversation, &case, base)?
            }
            seen => seen?,
        });
    }
    Ok(views)
}
