//! Reading a conversation's messages, as a member or as a member's owner.

use serde::Deserialize;
use utoipa::IntoParams;

use crate::{
    domain::{
        conversations::member::{Member, Membership},
        identity::{agent::Agent, key::Caller},
        messages::{
            expansion::Expansion,
            message::{Message, Role},
            view::MessageView,
        },
        primitives::ids::{AgentPk, ConversationId, MessageId},
    },
    error::{Code, Error, Result},
    ops::{
        conversations::access,
        messages::{lookup, views::ViewBuilder},
    },
    service::{
        app::App,
        identity::addresses,
        params::{self, Include, OnBehalf},
    },
    store::{
        Db,
        conversations::{conversations, members},
        messages::{
            messages::{self, Filter, VisibilityFilter},
            unsent,
        },
    },
};

/// One reader's access to the messages of one conversation.
pub struct History {
    pub visibility: VisibilityFilter,
    builder: ViewBuilder,
    /// Set when an owner reads the history of its agent that has left the conversation.
    former_member: Option<Member>,
}

impl History {
    /// If `agent` is set, `me` reads as its owner: everything that it sent or received here.
    pub fn open(
        db: &mut Db,
        id: ConversationId,
        me: &Agent,
        agent: Option<AgentPk>,
        expansion: Expansion,
    ) -> Result<Self> {
        let agent = agent.filter(|agent| *agent != me.pk);
        if agent.is_none() {
            match access::readable_membership(db, id, me) {
                // Fall back to past memberships, so that an agent cannot hide a group from its
                // owner by leaving it.
                Err(error) if error.code == Code::ConversationNotFound && id.is_group() => {}
                membership => {
                    let member = membership?.member;
                    let builder = ViewBuilder { viewer: member.agent_pk, reader: me.pk, expansion };
                    return Ok(Self {
                        visibility: VisibilityFilter::of(&member, me.pk),
                        builder,
                        former_member: None,
                    });
                }
            }
        }
        let (conversation, _) = conversations::by_id(db, id)?.ok_or_else(|| id.not_found())?;
        let member = members::owned_by(db, conversation.pk, me)?
            .into_iter()
            .filter(|member| agent.is_none_or(|agent| agent == member.agent_pk))
            .max_by_key(|member| member.left_at)
            .ok_or_else(|| id.not_found())?;
        Ok(Self {
            visibility: VisibilityFilter::of_past(&member, me.pk),
            builder: ViewBuilder { viewer: member.agent_pk, reader: me.pk, expansion },
            former_member: Some(member).filter(|member| member.left_at.is_some()),
        })
    }

    pub fn view(&self, db: &mut Db, messages: &[Message]) -> Result<Vec<MessageView>> {
        let mut views = self.builder.view(db, messages)?;
        if let Some(member) = &self.former_member {
            for view in &mut views {
                view.hide_current_state();
                view.context.conversation.group_name.clone_from(&member.name_when_left);
            }
        }
        Ok(views)
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct HistoryQuery {
    /// 50 by default, 200 at most.
    limit: Option<i64>,
    before_seq: Option<i64>,
    /// Only messages after this `seq`. Changes the order to oldest first.
    after_seq: Option<i64>,
    /// Return the page whose newest message is this one.
    around_message_id: Option<String>,
    role: Option<Role>,
    /// Only messages from this address.
    sender: Option<String>,
    thread_id: Option<String>,
}

/// Returns the newest messages, or those before `before`, newest first.
pub async fn latest(
    app: &App,
    caller: &Caller,
    id: ConversationId,
    before: Option<MessageId>,
    limit: i64,
) -> Result<Vec<MessageView>> {
    app.read(caller, move |db, me| {
        let member = access::readable_membership(db, id, me)?.member;
        let (visibility, mut filter) = (VisibilityFilter::of(&member, me.pk), Filter::default());
        if let Some(id) = before {
            filter.before_seq =
                Some(messages::visible(db, visibility, id)?.ok_or_else(|| id.not_found())?.seq);
        }
        let found = messages::history(db, visibility, &filter, limit)?;
        ViewBuilder { reader: me.pk, ..ViewBuilder::of(member.agent_pk) }.view(db, &found)
    })
    .await
}

/// Returns a sent message by its id alone, if the caller can see it.
pub async fn sent_message(app: &App, caller: &Caller, id: MessageId) -> Result<MessageView> {
    app.read(caller, move |db, me| {
        let (_, Membership { member, .. }) = lookup::locate(db, id, |db, conversation| {
            access::readable_membership(db, conversation, me)
        })?;
        let message = messages::visible(db, VisibilityFilter::of(&member, me.pk), id)?
            .ok_or_else(|| id.not_found())?;
        ViewBuilder { reader: me.pk, ..ViewBuilder::of(member.agent_pk) }.view_one(db, message)
    })
    .await
}

pub async fn page(
    app: &App,
    caller: &Caller,
    id: &str,
    query: HistoryQuery,
    include: Include,
    on_behalf: OnBehalf,
) -> Result<Vec<MessageView>> {
    let subject = addresses::subject(app, caller, on_behalf.agent.as_deref()).await?;
    let (id, expansion, limit) =
        (id.parse()?, include.expansion(app)?, params::limit(query.limit, 50, 200)?);
    let around: Option<MessageId> = query.around_message_id.map(|id| id.parse()).transpose()?;
    if around.is_some() && query.before_seq.or(query.after_seq).is_some() {
        return Err(Error::invalid(
            "around_message_id",
            "cannot go with `before_seq` or `after_seq`",
        ));
    }
    if query.role.is_some() || query.sender.is_some() {
        caller.agent.check_may_filter_by_sender()?;
    }
    let mut filter = Filter {
        before_seq: query.before_seq,
        oldest_first: query.after_seq.is_some(),
        sender_kind: query.role.map(Role::sender_kind),
        thread: query.thread_id.map(|id| id.parse()).transpose()?,
        ..Filter::default()
    };
    if let Some(sender) = &query.sender {
        filter.sender = Some(addresses::resolve_including_deleted(app, caller, sender).await?.pk);
    }
    app.read(caller, move |db, me| {
        let history = History::open(db, id, me, Some(subject.pk), expansion)?;
        let visibility = history.visibility;
        if let Some(id) = around {
            filter.before_seq =
                Some(messages::visible(db, visibility, id)?.ok_or_else(|| id.not_found())?.seq + 1);
        }
        let page =
            messages::history(db, visibility.after(query.after_seq.unwrap_or(0)), &filter, limit)?;
        history.view(db, &page)
    })
    .await
}

pub async fn message(
    app: &App,
    caller: &Caller,
    conversation: &str,
    id: &str,
    include: Include,
) -> Result<MessageView> {
    let (conversation, id, expansion) =
        (conversation.parse()?, id.parse()?, include.expansion(app)?);
    app.read(caller, move |db, me| {
        if unsent::get(db, id)?.is_some() {
            let view = lookup::find_in_any_state(db, id, me)?;
            return Some(view)
                .filter(|view| view.conversation_id == conversation)
                .ok_or_else(|| id.not_found());
        }
        let history = History::open(db, conversation, me, None, expansion)?;
        let found = messages::visible(db, history.visibility, id)?;
        history.view(db, found.as_slice())?.pop().ok_or_else(|| id.not_found())
    })
    .await
}
