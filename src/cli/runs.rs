//! The `runs` command: lists, shows, starts, cancels and retries runs.

use serde_json::{Value, json};

use crate::{
    cli::{format, send::text_or_stdin},
    client::{
        http::{Client, non_empty, segment},
        print::field,
    },
    domain::primitives::text,
};

#[derive(clap::Subcommand)]
pub enum Action {
    /// List your runs or your agents', newest first
    List {
        /// Only this agent's
        #[arg(long, value_name = "HANDLE")]
        agent: Option<String>,
        /// Such as pending, running or failed
        #[arg(long)]
        status: Option<String>,
        /// How many to show, up to 500
        #[arg(long, short = 'n', default_value_t = 20)]
        limit: u32,
    },
    /// Show a run with its messages, steps, log and result
    Show {
        #[arg(value_parser = non_empty)]
        run_id: String,
    },
    /// Start a run of one of your agents
    Start {
        #[arg(value_parser = non_empty)]
        agent: String,
        /// What it should do. `-` reads it from stdin, as does giving none
        text: Vec<String>,
        /// The group or conversation to work in [default: yours with the agent]
        #[arg(long = "in", value_name = "ID")]
        conversation: Option<String>,
    },
    /// Stop a run
    Cancel {
        #[arg(value_parser = non_empty)]
        run_id: String,
        /// Also cancel the agent's pending runs in that conversation
        #[arg(long)]
        queued: bool,
    },
    /// Make a failed or cancelled run pending again
    Retry {
        #[arg(value_parser = non_empty)]
        run_id: String,
    },
}

fn path(id: &str) -> String {
    format!("/v1/runs/{}", segment(id))
}

pub async fn run(client: &Client, action: Action) -> anyhow::Result<()> {
    let (request, describe): (_, fn(Value) -> String) = match action {
        Action::List { agent, status, limit } => {
            let query = json!({ "agent": agent.unwrap_or_default(), "status": status.unwrap_or_default(), "limit": limit });
            (client.get("/v1/runs").query(&query), |listed| table(&listed))
        }
        Action::Show { run_id } => (client.get(&path(&run_id)), |run| details(&run)),
        Action::Start { agent, text, conversation } => {
            let body = json!({ "agent": agent, "text": text_or_stdin(&text)?, "conversation_id": conversation });
            (client.post("/v1/runs").json(&body), |started| status(&started["run"]))
        }
        Action::Cancel { run_id, queued } => (
            client.post(&format!("{}/cancel", path(&run_id))).json(&json!({ "queued": queued })),
            |run| status(&run),
        ),
        Action::Retry { run_id } => {
            (client.post(&format!("{}/retry", path(&run_id))), |run| status(&run))
        }
    };
    client.call_and_show(request, describe).await
}

pub fn status(run: &Value) -> String {
    format!("{} of {} is {}.", field(run, "/id"), field(run, "/agent"), field(run, "/status"))
}

fn table(listed: &Value) -> String {
    let mut runs = format::items(listed, "runs").to_vec();
    for run in &mut runs {
        run["text"] = json!(text::to_single_line(&field(run, "/input/content/text"), 40));
        run["created_at"] = json!(format::local_time(run, "/created_at"));
        if !run["merged_into"].is_null() {
            run["status"] = json!("completed (merged)");
        }
    }
    let columns = [
        ("ID", "/id"),
        ("AGENT", "/agent"),
        ("STATUS", "/status"),
        ("TYPE", "/trigger_type"),
        ("CREATED", "/created_at"),
        ("MESSAGE", "/text"),
    ];
    format::table(
        &runs,
        &columns,
        "No runs. `postroom run` turns a command into an agent that has them.",
    )
}

/// Text from others is indented, so that it cannot pass for a heading.
fn details(run: &Value) -> String {
    let mut lines = vec![status(run), format!("Conversation: {}", field(run, "/conversation_id"))];
    for (label, pointer) in
        [("Created", "/created_at"), ("Started", "/started_at"), ("Ended", "/finished_at")]
    {
        lines.extend(format::local_time(run, pointer).map(|time| format!("{label}: {time}")));
    }
    lines.extend(run["merged_into"].as_str().map(|id| format!("Merged into: {id}")));
    let mut section = |heading: String, body: &str| {
        lines.push(format!("\n{heading}"));
        lines.extend(body.lines().map(|line| format!("  {line}")));
    };
    for input in format::items(run, "inputs") {
        section(format!("From {}:", field(input, "/sender")), &field(input, "/content/text"));
    }
    for step in format::items(run, "steps") {
        let heading = format!(
            "Step ({}, {}): {}",
            field(step, "/kind"),
            field(step, "/status"),
            field(step, "/title")
        );
        section(heading, step["detail"].as_str().unwrap_or_default());
    }
    match &run["output"] {
        Value::Null => {}
        reply if run["reply_id"].is_string() => {
            section("Reply:".to_owned(), &field(reply, "/content/text"))
        }
        output => section("Output:".to_owned(), &output.to_string()),
    }
    if let Some(error) = run["error"].as_str() {
        section("Error:".to_owned(), error);
    }
    lines.join("\n")
}
