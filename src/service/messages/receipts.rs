//! Lists a message's delivery progress for each recipient.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        messages::delivery::{DeliveryState, Progress},
        primitives::ids::MessageId,
    },
    error::Result,
    ops::{conversations::access, messages::lookup},
    service::app::App,
    store::{
        identity::agents,
        messages::{
            deliveries,
            messages::{self, VisibilityFilter},
        },
    },
};

#[derive(Serialize, ToSchema)]
pub struct Receipts {
    receipts: Vec<Receipt>,
}

#[derive(Serialize, ToSchema)]
struct Receipt {
    handle: String,
    #[serde(flatten)]
    progress: Progress,
}

pub async fn list(app: &App, caller: &Caller, id: MessageId) -> Result<Receipts> {
    app.read(caller, move |db, me| {
        let (message, membership) = lookup::locate(db, id, |db, conversation| {
            access::readable_membership(db, conversation, me)
        })?;
        messages::visible(db, VisibilityFilter::of(&membership.member, me.pk), id)?
            .ok_or_else(|| id.not_found())?;
        let viewer = membership.member.agent_pk;
        let sees_all = message.sender_pk == viewer || me.owns(&agents::get(db, message.sender_pk)?);
        let mut shown = deliveries::of_messages(db, &[message.pk])?;
        shown.retain(|delivery| {
            delivery.state != DeliveryState::Withdrawn && (sees_all || delivery.agent_pk == viewer)
        });
        let agents = agents::get_many(db, shown.iter().map(|delivery| delivery.agent_pk))?;
        let mut receipts: Vec<_> = shown
            .iter()
            .map(|delivery| Receipt {
                handle: agents[&delivery.agent_pk].handle.clone(),
                progress: delivery.progress(),
            })
            .collect();
        receipts.sort_by(|a, b| a.handle.cmp(&b.handle));
        Ok(Receipts { receipts })
    })
    .await
}
