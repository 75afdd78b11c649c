//! Sign-up, recovery and key rotation by a code sent in an e-mail.
//!
//! Asking for a code has the same answer whatever the server knows of the address. Only the right
//! code, which proves that the address is the asker's, brings out more.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::{
    config::Registration,
    domain::{
        identity::{
            address::{self, Address},
            agent::{Agent, AgentKind},
            profile::NewAccount,
        },
        primitives::{
            ids::{MailId, PendingId},
            json::RawJson,
            secret::Digest,
            text,
        },
    },
    error::{Code, Error, Result},
    service::{
        App,
        identity::{
            accounts,
            keys::{self, NewKey, Via},
        },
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
/// Codes are counted for this long.
pub const ALLOWANCE_WINDOW: Duration = Duration::from_hours(1);
const CODES_PER_ADDRESS: i64 = 5;
/// Keeps the server from being used to flood other people's inboxes.
const CODES_IN_ALL: i64 = 1000;
const AGENTS_PER_ADDRESS: usize = 10;

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Applicant {
    email: String,
    handle: String,
    display_name: Option<String>,
    description: Option<String>,
}

impl Applicant {
    fn draft(&self) -> Result<Agent> {
        let mut agent = Agent::new(address::new_handle(&self.handle, None)?, AgentKind::Agent);
        agent.email = Some(text::email("email", &self.email)?);
        agent.set_display_name(self.display_name.as_deref())?;
        agent.set_description(self.description.as_deref())?;
        Ok(agent)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Intent {
    Register(Applicant),
    Recover { handle: Option<String> },
    Rotate { handle: String },
}

#[derive(Serialize, ToSchema)]
pub struct CodeSent {
    pending_id: PendingId,
    message: &'static str,
}

#[derive(Deserialize, ToSchema)]
pub struct Proof {
    pending_id: String,
    /// The six digits from the e-mail.
    code: String,
}

pub fn is_open(app: &App) -> bool {
    app.config.registration == Registration::Open
}

fn check_open(app: &App) -> Result<()> {
    if is_open(app) {
        return Ok(());
    }
    Err(Code::RegistrationClosed
        .because("this server has no sign-up by e-mail; ask its admin for a key"))
}

pub async fn register(app: &App, applicant: Applicant) -> Result<CodeSent> {
    check_open(app)?;
    let draft = applicant.draft()?;
    if app.agents.by_handle(&draft.handle).await?.is_some() {
        return Err(Code::HandleTaken.because(format!("the handle `{}` is taken", draft.handle)));
    }
    send_code(app, draft.email.unwrap_or_default(), Intent::Register(applicant)).await
}

pub async fn recover(app: &App, email: &str, handle: Option<&str>) -> Result<CodeSent> {
    check_open(app)?;
    let handle = text::optional_line("handle", handle, 100)?
        .map(|text| Address::new(&text).as_str().to_owned());
    send_code(app, text::email("email", email)?, Intent::Recover { handle }).await
}

pub async fn rotate(app: &App, agent: &Agent, email: &str) -> Result<CodeSent> {
    send_code(app, email.to_owned(), Intent::Rotate { handle: agent.handle.clone() }).await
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

async fn send_code(app: &App, email: String, intent: Intent) -> Result<CodeSent> {
    let (id, code) = (PendingId::generate(), format!("{:06}", rand::random_range(0..1_000_000)));
    let issue = move |tx: &mut Tx<'_>| {
        let since = tx.now.minus(ALLOWANCE_WINDOW);
        if email_codes::count(tx.db, Some(&email), since)? >= CODES_PER_ADDRESS
            || email_codes::count(tx.db, None, since)? >= CODES_IN_ALL
        {
            return Err(Error::rate_limited(
                "too many codes were asked for; try again later",
                ALLOWANCE_WINDOW,
            ));
        }
        let (purpose, is_wanted) = match &intent {
            Intent::Register(_) => ("sign up an agent", true),
            Intent::Rotate { .. } => ("replace your key", true),
            Intent::Recover { handle } => {
                ("recover your account", !holders(tx, &email, handle.as_deref())?.is_empty())
            }
        };
        let pending = EmailCode {
            id,
            email: email.clone(),
            intent: RawJson::of(&intent),
            code_hash: code_hash(id, &code),
            tries_left: TRIES,
            created_at: tx.now,
        };
        email_codes::insert(tx.db, &pending)?;
        if is_wanted { enqueue(tx, &email, purpose, &code) } else { Ok(()) }
    };
    app.writer.run(issue).await?;
    Ok(CodeSent {
        pending_id: id,
        message: "If the address is right, a six-digit code is on its way to it.",
    })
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

fn wrong_code() -> Error {
    Code::InvalidCode.because("this code is wrong, used or expired")
}

/// Runs `grant` if the code is right. The try is spent even when the answer is a refusal.
async fn redeem<T: Send + 'static>(
    app: &App,
    proof: Proof,
    grant: impl Fn(&mut Tx<'_>, &str, Intent) -> Result<T> + Send + 'static,
) -> Result<T> {
    check_open(app)?;
    let id: PendingId = proof.pending_id.parse().map_err(|_| wrong_code())?;
    let try_code = move |tx: &mut Tx<'_>| {
        let pending = email_codes::spend_try(tx.db, id, tx.now.minus(CODE_LIFETIME))?;
        let Some(pending) =
            pending.filter(|pending| pending.code_hash == code_hash(id, &proof.code))
        else {
            return Ok(Err(wrong_code()));
        };
        tx.attempt(|tx| {
            email_codes::use_up(tx.db, id)?;
            grant(tx, &pending.email, pending.intent.decode()?)
        })
    };
    app.writer.run(try_code).await?
}

pub async fn finish_registering(app: &App, proof: Proof) -> Result<NewAccount> {
    let base = app.base.clone();
    redeem(app, proof, move |tx, email, intent| {
        let Intent::Register(applicant) = intent else { return Err(wrong_code()) };
        if agents::by_email(tx.db, email)?.len() >= AGENTS_PER_ADDRESS {
            let message =
                format!("an e-mail address can have {AGENTS_PER_ADDRESS} agents; delete one first");
            return Err(Code::EmailLimitReached
                .because(message)
                .with_details(json!({ "limit": AGENTS_PER_ADDRESS })));
        }
        accounts::create(tx, &applicant.draft()?, &base)
    })
    .await
}

pub async fn finish_recovering(app: &App, proof: Proof) -> Result<NewKey> {
    redeem(app, proof, |tx, email, intent| match intent {
        Intent::Recover { handle } => replace_only_holders_key(tx, email, handle.as_deref()),
        _ => Err(wrong_code()),
    })
    .await
}

pub async fn finish_rotating(app: &App, agent: &Agent, proof: Proof) -> Result<NewKey> {
    let own_handle = agent.handle.clone();
    redeem(app, proof, move |tx, email, intent| match intent {
        Intent::Rotate { handle } if handle == own_handle => {
            replace_only_holders_key(tx, email, Some(&handle))
        }
        _ => Err(wrong_code()),
    })
    .await
}

fn replace_only_holders_key(tx: &mut Tx<'_>, email: &str, handle: Option<&str>) -> Result<NewKey> {
    match &holders(tx, email, handle)?[..] {
        [] => Err(wrong_code()),
        [agent] => keys::replace(tx, agent, agent.pk, Via::EmailCode),
        several => {
            let handles: Vec<&str> = several.iter().map(|agent| agent.handle.as_str()).collect();
            let message = "this address has several agents; ask again with the `handle` of one";
            Err(Code::HandleRequired.because(message).with_details(json!({ "handles": handles })))
        }
    }
}
