//! Alerts: news from a script or a monitor, which can start a run.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::{
        identity::key::Caller,
        messages::{content, view::MessageView},
        primitives::json::RawJson,
        runs::run::{self, RunView},
    },
    error::Result,
    ops::runs::starting::{self, Alert},
    service::{app::App, identity::addresses},
};

const MAX_DATA_BYTES: usize = 32 * 1024;

#[derive(Deserialize, ToSchema)]
pub struct NewAlert {
    /// The address of a member of the caller's household, or `me`.
    to: String,
    /// Up to 10,000 characters.
    text: String,
    /// An object of up to 32 KiB, returned as `content.data.data`.
    #[schema(value_type = Option<Object>)]
    data: Option<RawJson>,
    /// Start a run, if the recipient is an agent. Its reply goes to its owner.
    wake: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct PostedAlert {
    /// The notice, in the recipient's system conversation.
    message: MessageView,
    /// Null if no run was started.
    run: Option<RunView>,
}

pub async fn post(app: &App, caller: &Caller, new: NewAlert) -> Result<PostedAlert> {
    content::check_object("data", new.data.as_ref(), MAX_DATA_BYTES)?;
    let alert = Alert {
        text: run::check_instruction(&new.text)?,
        data: new.data,
        wakes: new.wake == Some(true),
    };
    let recipient = addresses::resolve_or_me(app, caller, &new.to).await?;
    app.owners_over_quota.check(&caller.agent, app.store.settings.quota)?;
    app.write_rate_limited(caller, move |tx, me| {
        let (sent, run) = starting::alert(tx, me, &recipient, &alert)?;
        Ok(PostedAlert {
            message: sent.sender_view(),
            run: run.map(|run| run.view(&recipient.handle)),
        })
    })
    .await
}
