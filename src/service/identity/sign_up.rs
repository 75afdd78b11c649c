//! Sign-up, recovery and key rotation by a code sent in an e-mail.
//!
//! A request for a code gets the same response whether or not the server knows the address. More is
//! revealed only after the correct code proves that the requester controls the address.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    config::Registration,
    domain::{
        identity::{
            account::Applicant,
            address::Address,
            agent::Agent,
            key::{Caller, NewKey},
            profile::NewAccount,
        },
        primitives::{ids::PendingId, text},
    },
    error::{Code, Result},
    ops::identity::codes::{self, Intent},
    service::app::App,
    store::Tx,
};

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
    let draft = applicant.to_agent()?;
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

async fn send_code(app: &App, email: String, intent: Intent) -> Result<CodeSent> {
    let (id, code) = (PendingId::generate(), format!("{:06}", rand::random_range(0..1_000_000)));
    let issue = move |tx: &mut Tx<'_>| codes::issue(tx, id, &code, &email, &intent);
    app.writer.run(issue).await?;
    Ok(CodeSent {
        pending_id: id,
        message: "If the address is right, a six-digit code is on its way to it.",
    })
}

/// Runs `grant` if the code is correct. The attempt is counted even if the request is refused.
async fn redeem<T: Send + 'static>(
    app: &App,
    proof: Proof,
    grant: impl Fn(&mut Tx<'_>, &str, Intent) -> Result<T> + Send + 'static,
) -> Result<T> {
    check_open(app)?;
    let id: PendingId = proof.pending_id.parse().map_err(|_| codes::wrong_code())?;
    let try_code = move |tx: &mut Tx<'_>| codes::redeem(tx, id, &proof.code, &grant);
    app.writer.run(try_code).await?
}

pub async fn finish_registering(app: &App, proof: Proof) -> Result<NewAccount> {
    let base = app.base.clone();
    redeem(app, proof, move |tx, email, intent| codes::register(tx, email, intent, &base)).await
}

pub async fn finish_recovering(app: &App, proof: Proof) -> Result<NewKey> {
    redeem(app, proof, |tx, email, intent| match intent {
        Intent::Recover { handle } => codes::replace_key_by_email(tx, email, handle.as_deref()),
        _ => Err(codes::wrong_code()),
    })
    .await
}

pub async fn finish_rotating(
    app: &App,
    caller: &Caller,
    agent: &Agent,
    proof: Proof,
) -> Result<NewKey> {
    caller.agent.check_may_edit(agent)?;
    let own_handle = agent.handle.clone();
    redeem(app, proof, move |tx, email, intent| match intent {
        Intent::Rotate { handle } if handle == own_handle => {
            codes::replace_key_by_email(tx, email, Some(&handle))
        }
        _ => Err(codes::wrong_code()),
    })
    .await
}
