//! The steps that a worker reports while it works on a run.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    domain::primitives::{ids::RunId, text, time::Timestamp},
    error::{Error, Result},
};

pub const MAX_STEPS: i64 = 200;
pub const MAX_TITLE_CHARS: usize = 200;
pub const MAX_DETAIL_CHARS: usize = 16_000;

string_enum! {
    pub enum StepKind { Tool, Plan, Thought, Log }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = RunStep)]
pub struct Step {
    #[serde(skip)]
    pub run_id: RunId,
    pub id: String,
    #[serde(skip)]
    pub position: i64,
    pub kind: StepKind,
    pub title: String,
    pub status: String,
    pub detail: Option<String>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

/// In an update, omitted fields keep their values.
#[derive(Deserialize, ToSchema)]
#[schema(as = RunStepReport)]
pub struct StepReport {
    /// From the claim.
    pub lease_id: String,
    /// The worker's own id for the step, up to 200 characters. A known id updates that step.
    id: String,
    /// Required for a new step.
    kind: Option<StepKind>,
    /// Required for a new step. Shortened to one line of 200 characters.
    title: Option<String>,
    /// Usually `pending`, `running` (the default), `completed` or `failed`. Up to 32 characters.
    status: Option<String>,
    /// Up to 16,000 characters.
    detail: Option<String>,
}

impl StepReport {
    pub fn id(&self) -> Result<String> {
        text::line("id", &self.id, 200)
    }

    pub fn to_step(&self, run_id: RunId, position: i64, now: Timestamp) -> Result<Step> {
        let required = |field| Error::invalid(field, "is required for a new step");
        let step = Step {
            run_id,
            id: self.id()?,
            position,
            kind: self.kind.ok_or_else(|| required("kind"))?,
            title: self.title.clone().ok_or_else(|| required("title"))?,
            status: "running".to_owned(),
            detail: None,
            created_at: now,
            updated_at: now,
        };
        self.update(step, now)
    }

    pub fn update(&self, mut step: Step, now: Timestamp) -> Result<Step> {
        if let Some(title) = &self.title {
            step.title = text::to_single_line(title, MAX_TITLE_CHARS)
                .ok_or_else(|| Error::invalid("title", "must not be empty"))?;
        }
        if let Some(status) = &self.status {
            step.status = text::line("status", status, 32)?;
        }
        if self.detail.is_some() {
            step.detail = text::multiline("detail", self.detail.as_deref(), MAX_DETAIL_CHARS)?;
        }
        Ok(Step { kind: self.kind.unwrap_or(step.kind), updated_at: now, ..step })
    }
}
