//! Redaction, the quarantine, and the audit log.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    domain::{
        identity::{address::Address, key::Caller},
        messages::view::MessageView,
        moderation::audit::Action,
        primitives::{ids::MessageId, list::Page},
    },
    error::Result,
    ops::{
        messages::views::ViewBuilder,
        moderation::{admin_actions, redaction},
    },
    service::{app::App, params::Paging, runs::activity},
    store::{
        messages::messages,
        moderation::{
            audit_entries::{self, AuditEntry},
            quarantine,
        },
    },
};

#[derive(Serialize, ToSchema)]
pub struct Quarantine {
    messages: Vec<MessageView>,
    total: i64,
    #[serde(flatten)]
    page: Page,
}

pub async fn decide(
    app: &App,
    caller: &Caller,
    id: &str,
    is_released: bool,
) -> Result<MessageView> {
    caller.agent.check_admin("review the quarantine")?;
    let id = id.parse()?;
    app.write(caller, move |tx, me| admin_actions::review_quarantined(tx, id, me, is_released))
        .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AuditQuery {
    action: Option<Action>,
    /// Only entries whose actor has this full handle.
    actor: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct AuditLog {
    entries: Vec<AuditEntry>,
    #[serde(flatten)]
    page: Page,
}

pub async fn redact(app: &App, caller: &Caller, id: MessageId) -> Result<MessageView> {
    app.write(caller, move |tx, me| {
        me.check_may_send().and_then(|()| redaction::redact(tx, id, me))
    })
    .await
}

pub async fn list_quarantine(app: &App, caller: &Caller, paging: Paging) -> Result<Quarantine> {
    caller.agent.check_admin("review the quarantine")?;
    let page = paging.page(50, 200)?;
    app.read(caller, move |db, _| {
        let (listed, total) = quarantine::list(db, page)?;
        let listed = messages::get_many(db, &listed)?;
        let mut messages = ViewBuilder::for_non_member().view(db, &listed)?;
        for (view, message) in messages.iter_mut().zip(&listed) {
            view.extras.recipients = Some(activity::addressees(db, message)?);
        }
        Ok(Quarantine { messages, total, page })
    })
    .await
}

pub async fn list_audit(
    app: &App,
    caller: &Caller,
    query: AuditQuery,
    paging: Paging,
) -> Result<AuditLog> {
    caller.agent.check_admin("read the audit log")?;
    let (page, actor) = (paging.page(100, 500)?, query.actor.as_deref().map(Address::new));
    app.read(caller, move |db, _| {
        Ok(AuditLog {
            entries: audit_entries::list(
                db,
                query.action,
                actor.as_ref().map(Address::as_str),
                page,
            )?,
            page,
        })
    })
    .await
}
