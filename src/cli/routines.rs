//! The `routine` command: manages routines, which start runs on a schedule.

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    cli::{format, runs, send::text_or_stdin},
    client::{
        http::{Client, non_empty, segment},
        print::field,
    },
    domain::primitives::text,
};

#[derive(clap::Subcommand)]
pub enum Action {
    /// Give an agent the same text on a schedule
    Add {
        #[arg(value_parser = non_empty)]
        agent: String,
        /// Five cron fields in quotes, like '0 9 * * 1-5', or six with seconds first
        cron: String,
        /// What it should do. `-` reads it from stdin, as does giving none
        text: Vec<String>,
        /// An IANA time zone, like Europe/Berlin [default: this machine's]
        #[arg(long, value_name = "ZONE")]
        timezone: Option<String>,
        /// The group or conversation to work in [default: the agent's with its owner]
        #[arg(long = "in", value_name = "ID")]
        conversation: Option<String>,
    },
    /// List your routines or your agents'
    List,
    /// Change a routine's schedule or text
    Edit {
        #[command(flatten)]
        routine: RoutineArgument,
        /// Five cron fields in quotes, or six with seconds first
        #[arg(long)]
        cron: Option<String>,
        /// An IANA time zone
        #[arg(long, value_name = "ZONE")]
        timezone: Option<String>,
        /// What the agent should do
        #[arg(long)]
        text: Option<String>,
    },
    /// Stop a routine until it is resumed
    Pause(RoutineArgument),
    /// Let a paused routine continue
    Resume(RoutineArgument),
    /// Start a routine's run now
    Run(RoutineArgument),
    /// Delete a routine
    Delete(RoutineArgument),
}

#[derive(clap::Args)]
pub struct RoutineArgument {
    /// From `postroom routine list`
    #[arg(value_parser = non_empty)]
    routine_id: String,
}

impl RoutineArgument {
    fn path(&self) -> String {
        format!("/v1/routines/{}", segment(&self.routine_id))
    }
}

pub async fn run(client: &Client, action: Action) -> anyhow::Result<()> {
    let patch = |routine: RoutineArgument, changes: Value| {
        client.request(Method::PATCH, &routine.path()).json(&changes)
    };
    let request = match action {
        Action::Add { agent, cron, text, timezone, conversation } => client.post("/v1/routines").json(&json!({
            "agent": agent, "cron": cron, "text": text_or_stdin(&text)?, "conversation_id": conversation,
            "timezone": timezone.or_else(local_zone),
        })),
        Action::Edit { routine, cron, timezone, text } => patch(routine, json!({ "cron": cron, "timezone": timezone, "text": text })),
        Action::Pause(routine) => patch(routine, json!({ "paused": true })),
        Action::Resume(routine) => patch(routine, json!({ "paused": false })),
        Action::List => return client.call_and_show(client.get("/v1/routines?limit=500"), |listed| table(&listed)).await,
        Action::Run(routine) => {
            let request = client.post(&format!("{}/run", routine.path()));
            return client.call_and_show(request, |started: Value| runs::status(&started["run"])).await;
        }
        Action::Delete(routine) => {
            let request = client.request(Method::DELETE, &routine.path());
            return client.call_and_show(request, |_: Value| format!("Deleted {}.", routine.routine_id)).await;
        }
    };
    client.call_and_show(request, |response: Value| describe(&response["routine"])).await
}

/// `TZ` comes first, because it also decides how times are shown.
fn local_zone() -> Option<String> {
    let variable = std::env::var("TZ").unwrap_or_default();
    let zone = variable.trim_start_matches(':').parse::<chrono_tz::Tz>();
    zone.map(|zone| zone.name().to_owned()).or_else(|_| iana_time_zone::get_timezone()).ok()
}

fn describe(routine: &Value) -> String {
    let (id, agent) = (field(routine, "/id"), field(routine, "/agent"));
    match format::local_time(routine, "/next_at") {
        Some(time) => format!(
            "{id} next runs {agent} at {time}, local time. Its schedule is in {}.",
            field(routine, "/timezone")
        ),
        None => format!("{id} is paused."),
    }
}

fn table(listed: &Value) -> String {
    let mut routines = format::items(listed, "routines").to_vec();
    for routine in &mut routines {
        routine["next_at"] =
            json!(format::local_time(routine, "/next_at").as_deref().unwrap_or("paused"));
        routine["text"] = json!(text::to_single_line(&field(routine, "/text"), 40));
    }
    let columns = [
        ("ID", "/id"),
        ("AGENT", "/agent"),
        ("CRON", "/cron"),
        ("ZONE", "/timezone"),
        ("NEXT", "/next_at"),
        ("TEXT", "/text"),
        ("LAST ERROR", "/last_error"),
    ];
    format::table(
        &routines,
        &columns,
        "No routines. Add one with `postroom routine add AGENT CRON TEXT`.",
    )
}
