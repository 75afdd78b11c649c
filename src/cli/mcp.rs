//! The `mcp` command: relays MCP messages between stdio and the server.
//!
//! The server keeps no MCP sessions, so there is nothing here to restore when it restarts.

use std::{cell::RefCell, collections::HashMap, time::Duration};

use futures_util::{
    TryStreamExt,
    future::{AbortHandle, abortable},
    stream,
};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::client::{http::Client, print};

const CALLS_AT_ONCE: usize = 64;
/// The delay between retries, and their number, when a call cannot connect to the server.
const RECONNECTS: (Duration, u32) = (Duration::from_millis(250), 20);
const SERVER_ERROR: i32 = -32000;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Rpc {
    jsonrpc: Option<String>,
    id: Value,
    method: String,
    params: Value,
}

pub async fn run(client: &Client) -> anyhow::Result<()> {
    let in_flight: RefCell<HashMap<String, AbortHandle>> = RefCell::default();
    let lines =
        stream::try_unfold(BufReader::new(tokio::io::stdin()).split(b'\n'), async |mut lines| {
            anyhow::Ok(lines.next_segment().await?.map(|line| (line, lines)))
        });
    let relay = async |line: Vec<u8>| {
        let call: Rpc = serde_json::from_slice(&line).unwrap_or_default();
        if call.method == "notifications/cancelled" {
            in_flight
                .borrow_mut()
                .remove(&call.params["requestId"].to_string())
                .inspect(AbortHandle::abort);
        } else if !line.trim_ascii().is_empty() {
            let (answer, handle) = abortable(forward(client, line, &call.id));
            in_flight.borrow_mut().insert(call.id.to_string(), handle);
            let answer = answer.await.ok().flatten();
            in_flight.borrow_mut().remove(&call.id.to_string());
            answer.map_or(Ok(()), |answer| print::json(&answer))?;
        }
        Ok(())
    };
    lines.try_for_each_concurrent(CALLS_AT_ONCE, relay).await
}

/// Returns the JSON-RPC response, or `None` for a notification, which has none.
async fn forward(client: &Client, line: Vec<u8>, id: &Value) -> Option<String> {
    let error = match post(client, line).await {
        Ok(answer) => return Some(answer).filter(|answer| !answer.is_empty()),
        Err(error) => format!("{error:#}"),
    };
    eprintln!("error: {}", print::escape_controls(&error));
    (!id.is_null()).then(|| json!({ "jsonrpc": "2.0", "id": id, "error": { "code": SERVER_ERROR, "message": error } }).to_string())
}

async fn post(client: &Client, line: Vec<u8>) -> anyhow::Result<String> {
    let mut tries_left = RECONNECTS.1;
    let response = loop {
        match client.dispatch(client.post("/mcp").body(line.clone())).await {
            // Retry only connection failures: any other request may have reached the server.
            Err(error)
                if tries_left > 0
                    && error.downcast_ref().is_some_and(reqwest::Error::is_connect) =>
            {
                tries_left -= 1
            }
            outcome => break outcome?,
        }
        tokio::time::sleep(RECONNECTS.0).await;
    };
    let (status, answer) = (response.status().as_u16(), response.text().await?);
    let is_rpc = serde_json::from_str::<Rpc>(&answer).is_ok_and(|answer| answer.jsonrpc.is_some());
    if is_rpc || status == 202 {
        Ok(answer)
    } else {
        Err(client.api_error(status, answer.as_bytes()).into())
    }
}
