//! Opening, describing and assigning cases.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::{
    domain::{
        cases::case::{Assignee, Audience, Case, Channel, WorkflowStatus},
        conversations::{conversation::Conversation, member::Membership},
        groups::{group, invitation::AddResult},
        identity::{
            address::Address,
            agent::Agent,
            key::{Caller, Scope},
        },
        moderation::audit::Action,
        primitives::{
            ids::{ConversationId, RosterId},
            json::nullable,
            list::Page,
            public_url::PublicUrl,
            text,
            time::Timestamp,
        },
    },
    error::{Code, Error, Result},
    ops::{cases::case_changes, conversations::access, metering::group_quota, moderation::audit},
    service::{
        app::App,
        conversations::summary::{Participant, Summariser},
        groups::groups,
        identity::{addresses, sign_up},
    },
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
    /// A handle, or a roster's id.
    assignee: Option<String>,
    assignee_name: Option<String>,
    /// The way that a reply goes unless it says otherwise.
    channel: Channel,
    unread_count: i64,
    last_message_preview: Option<String>,
    last_message_at: Option<Timestamp>,
    /// Absent from a customer's view.
    #[serde(skip_serializing_if = "Option::is_none")]
    opened_by: Option<String>,
    /// False in the admin's list of all cases, for one that the admin cannot read.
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

    /// What the admin may know of any case.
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

pub fn list(
    db: &mut Db,
    me: &Agent,
    filter: &Filter,
    page: Page,
    base: &PublicUrl,
) -> Result<Vec<CaseView>> {
    if filter.is_for_all {
        me.check_admin("list all cases")?;
    }
    let mut views = Vec::new();
    for case in cases::list(db, me, filter, page)? {
        let conversation = conversations::get(db, case.conversation_pk)?;
        views.push(match CaseView::seen_by(db, conversation.id, me, base) {
            Err(error) if filter.is_for_all && error.code == Code::ConversationNotFound => {
                CaseView::without_messages(db, &conversation, &case, base)?
            }
            seen => seen?,
        });
    }
    Ok(views)
}

#[derive(Deserialize, ToSchema)]
pub struct NewCase {
    /// The customer sees it.
    title: String,
    /// The handle of a human made with `customer: true`.
    customer: String,
    /// The staff. Each joins at once or is invited, as in a group.
    member_handles: Option<Vec<String>>,
    roster_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct CreatedCase {
    case: CaseView,
    add_results: Vec<AddResult>,
}

pub async fn customer_named(app: &App, text: &str) -> Result<Arc<Agent>> {
    let address = Address::new(text);
    let found = match address.as_human_handle() {
        Some(handle) => app.agents.by_handle(handle).await?,
        None => None,
    };
    match found.filter(|found| !found.is_deleted()) {
        Some(found) if found.is_customer => Ok(found),
        Some(_) => Err(Error::invalid("customer", "must be a human made with `customer: true`")),
        None => Err(address.not_found()),
    }
}

pub async fn create(app: &App, caller: &Caller, new: NewCase) -> Result<CreatedCase> {
    caller.agent.check_may_open_case(sign_up::is_open(app))?;
    let (title, customer) = (
        text::line("title", &new.title, group::MAX_NAME_CHARS)?,
        customer_named(app, &new.customer).await?,
    );
    let staff = groups::wanted_members(
        app,
        caller,
        &new.member_handles.unwrap_or_default(),
        new.roster_id.as_deref(),
    )
    .await?;
    let base = app.base.clone();
    app.write_rate_limited(caller, move |tx, me| {
        group_quota::take(tx, me)?;
        let (conversation, add_results) =
            case_changes::open(tx, me, &title, &customer, &staff, &base)?;
        let entry = json!({ "customer": customer.handle });
        audit::record(tx, me, Action::CaseOpened, conversation.id.as_ref(), &entry)?;
        Ok(CreatedCase { case: CaseView::seen_by(tx.db, conversation.id, me, &base)?, add_results })
    })
    .await
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
pub struct CaseChanges {
    workflow_status: Option<WorkflowStatus>,
    /// A handle, or the id of one of the caller's rosters. They are added to the case. `null` clears.
    #[serde(default, deserialize_with = "nullable")]
    assignee: Option<Option<String>>,
}

pub async fn assignee_named(app: &App, caller: &Caller, text: &str) -> Result<Assignee> {
    Ok(match text.trim() {
        "me" => Assignee::Person(caller.agent.pk),
        text if text.parse::<RosterId>().is_ok() => Assignee::Roster(text.parse()?),
        text => Assignee::Person(addresses::resolve(app, caller, text).await?.pk),
    })
}

pub async fn change(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    changes: CaseChanges,
) -> Result<CaseView> {
    let assignee = match &changes.assignee {
        Some(Some(text)) => Some(assignee_named(app, caller, text).await?),
        Some(None) => Some(Assignee::Nobody),
        None => None,
    };
    let (base, may_read) = (app.base.clone(), caller.credential.scopes().contains(Scope::Read));
    app.write_rate_limited(caller, move |tx, me| {
        case_changes::update(tx, id, me, assignee, changes.workflow_status, &base)?;
        let mut view = CaseView::seen_by(tx.db, id, me, &base)?;
        view.last_message_preview.take_if(|_| !may_read);
        Ok(view)
    })
    .await
}
