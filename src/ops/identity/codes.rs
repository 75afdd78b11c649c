//! Issuing and redeeming the codes that are sent by e-mail.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    domain::{
        identity::{account::Applicant, agent::Agent, key::NewKey, profile::NewAccount},
        primitives::{
            ids::{MailId, PendingId},
            json::RawJson,
            public_url::PublicUrl,
            secret::Digest,
        },
    },
    error::{Code, Error, Result},
    ops::identity::{
        accounts,
        key_changes::{self, Via},
    },
    store::{
        Tx,
        email::outbound_mail::{self, Mail},
        identity::{
            agents,
            email_codes::{self, EmailCode},
        },
    },
};

const CODE_LIFETIME: Duration = Duration::from_mins(10);

const TRIES: i64 = 5;

/// The window of the rate limits on issuing codes.
pub const ALLOWANCE_WINDOW: Duration = Duration::from_hours(1);

const CODES_PER_ADDRESS: i64 = 5;

/// The server-wide limit per window. Keeps the server from being used to flood people's inboxes.
const MAX_CODES_PER_WINDOW: i64 = 1000;

const AGENTS_PER_ADDRESS: usize = 10;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Intent {
    Register(Applicant),
    Recover { handle: Option<String> },
    Rotate { handle: String },
}

fn holders(tx: &mut Tx<'_>, email: &str, handle: Option<&str>) -> Result<Vec<Agent>> {
    let mut holders = agents::by_email(tx.db, email)?;
    holders.retain(|agent| {
        agent.can_use_email_codes() && handle.is_none_or(|handle| handle == agent.handle)
    });
    Ok(holders)
}

fn code_hash(id: PendingId, code: &str) -> Digest {
    Digest::of_parts(&[id.as_ref().as_bytes(), code.trim().as_bytes()])
}

fn enqueue(tx: &mut Tx<'_>, recipient: &str, purpose: &str, code: &str) -> Result<()> {
    let mail = Mail {
        id: MailId::generate(),
        recipient: recipient.to_owned(),
        subject: "Your Postroom code".to_owned(),
        body: format!(
            "Your code is {code}\n\nUse it within ten minutes to {purpose}.\n\
             If you did not ask for it, you need do nothing.\n"
        ),
        attempts: 0,
        due_at: tx.now,
        expires_at: tx.now.plus(CODE_LIFETIME),
        message_id: None,
    };
    outbound_mail::enqueue(tx.db, &mail)
}

pub fn wrong_code() -> Error {
    Code::InvalidCode.because("this code is wrong, used or expired")
}

pub fn replace_key_by_email(tx: &mut Tx<'_>, email: &str, handle: Option<&str>) -> Result<NewKey> {
    match &holders(tx, email, handle)?[..] {
        [] => Err(wrong_code()),
        [agent] => key_changes::replace(tx, agent, agent.pk, Via::EmailCode),
        several => {
            let handles: Vec<&str> = several.iter().map(|agent| agent.handle.as_str()).collect();
            let message = "this address has several agents; ask again with the `handle` of one";
            Err(Code::HandleRequired.because(message).with_details(json!({ "handles": handles })))
        }
    }
}

pub fn issue(
    tx: &mut Tx<'_>,
    id: PendingId,
    code: &str,
    email: &str,
    intent: &Intent,
) -> Result<()> {
    let since = tx.now.minus(ALLOWANCE_WINDOW);
    if email_codes::count(tx.db, Some(email), since)? >= CODES_PER_ADDRESS
        || email_codes::count(tx.db, None, since)? >= MAX_CODES_PER_WINDOW
    {
        return Err(Error::rate_limited(
            "too many codes were asked for; try again later",
            ALLOWANCE_WINDOW,
        ));
    }
    let (purpose, is_wanted) = match intent {
        Intent::Register(_) => ("sign up an agent", true),
        Intent::Rotate { .. } => ("replace your key", true),
        Intent::Recover { handle } => {
            ("recover your account", !holders(tx, email, handle.as_deref())?.is_empty())
        }
    };
    let pending = EmailCode {
        id,
        email: email.to_owned(),
        intent: RawJson::of(intent),
        code_hash: code_hash(id, code),
        tries_left: TRIES,
        created_at: tx.now,
    };
    email_codes::insert(tx.db, &pending)?;
    if is_wanted { enqueue(tx, email, purpose, code) } else { Ok(()) }
}

/// Runs `grant` if the code is right. The inner error is a refusal, which still uses up a try.
pub fn redeem<T>(
    tx: &mut Tx<'_>,
    id: PendingId,
    code: &str,
    grant: impl Fn(&mut Tx<'_>, &str, Intent) -> Result<T>,
) -> Result<Result<T>> {
    let pending = email_codes::spend_try(tx.db, id, tx.now.minus(CODE_LIFETIME))?;
    let Some(pending) = pending.filter(|pending| pending.code_hash == code_hash(id, code)) else {
        return Ok(Err(wrong_code()));
    };
    tx.attempt(|tx| {
        email_codes::use_up(tx.db, id)?;
        grant(tx, &pending.email, pending.intent.decode()?)
    })
}

pub fn register(
    tx: &mut Tx<'_>,
    email: &str,
    intent: Intent,
    base: &PublicUrl,
) -> Result<NewAccount> {
    let Intent::Register(applicant) = intent else { return Err(wrong_code()) };
    if agents::by_email(tx.db, email)?.len() >= AGENTS_PER_ADDRESS {
        let message =
            format!("an e-mail address can have {AGENTS_PER_ADDRESS} agents; delete one first");
        return Err(Code::EmailLimitReached
            .because(message)
            .with_details(json!({ "limit": AGENTS_PER_ADDRESS })));
    }
    accounts::create(tx, &applicant.to_agent()?, base)
}
