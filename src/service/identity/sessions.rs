//! Proving who one is: by key, or by a token that stands in for one.

use std::sync::Arc;

use crate::{
    domain::{
        events::event::Event,
        identity::{
            agent::{Agent, invalid_key},
            key::{Caller, Credential},
            token::TokenPurpose,
        },
        primitives::{
            ids::AgentPk,
            secret::{self, Digest},
        },
    },
    error::{Code, Error, Result},
    service::App,
    store::{
        Db, Tx,
        identity::{
            agent_cache::Freshness,
            agents, keys,
            tokens::{self, Token},
        },
        system::nodes,
    },
};

const MAX_LINKED_SESSIONS: usize = 100;

fn expired_token(purpose: TokenPurpose) -> Error {
    Code::Unauthorized.because(match purpose {
        TokenPurpose::SocketTicket => "this ticket is used or expired; ask for a new one",
        TokenPurpose::SignInLink => {
            "this link is used or expired; `postroom login-link` makes a new one"
        }
        TokenPurpose::BrowserSession => "this session has ended; sign in again",
    })
}

/// A suspended agent passes, so that it can learn that it is suspended.
pub async fn by_key(app: &App, key: &str, freshness: Freshness) -> Result<Caller> {
    let found = app.agents.by_key(Digest::of(key), freshness).await?;
    let (agent, credential) = found.ok_or_else(invalid_key)?;
    app.key_use.record(credential.key_hash);
    Ok(Caller::new(agent, credential))
}

pub async fn by_session(app: &App, secret: &str) -> Result<Caller> {
    let (session, purpose) = (Digest::of(secret), TokenPurpose::BrowserSession);
    let find = move |db: &mut Db| {
        let token = tokens::get(db, session, purpose)?.ok_or_else(|| expired_token(purpose))?;
        let key = keys::by_hash(db, token.key_hash)?.ok_or_else(|| expired_token(purpose))?;
        let credential = Credential { session: Some(session), ..key.credential() };
        let agent = agents::get(db, token.agent_pk)?;
        credential.check_against(&agent).map_err(|_| expired_token(purpose))?;
        Ok(Caller::new(Arc::new(agent), credential))
    };
    let caller = app.store.read(find).await?;
    app.key_use.record(caller.credential.key_hash);
    Ok(caller)
}

/// Uses up a ticket or a sign-in link.
pub async fn redeem(app: &App, purpose: TokenPurpose, secret: &str) -> Result<Caller> {
    let hash = Digest::of(secret);
    // Anyone can call this, so a made-up secret must not cost a write.
    app.store
        .read(move |db| tokens::get(db, hash, purpose))
        .await?
        .ok_or_else(|| expired_token(purpose))?;
    let take = move |tx: &mut Tx<'_>| {
        let token = tokens::take(tx.db, hash, purpose)?.ok_or_else(|| expired_token(purpose))?;
        let key = keys::by_hash(tx.db, token.key_hash)?.ok_or_else(invalid_key)?;
        let credential = Credential { session: token.session, ..key.credential() };
        Ok(Caller { agent: recheck(tx.db, token.agent_pk, credential)?, credential })
    };
    app.writer.run(take).await
}

/// The agent as it is now, if `credential` still opens its account.
pub fn recheck(db: &mut Db, agent: AgentPk, credential: Credential) -> Result<Arc<Agent>> {
    let agent = agents::get(db, agent)?;
    keys::check(db, &agent, &credential)?;
    agent.check_active()?;
    if let Some(session) = credential.session {
        tokens::get(db, session, TokenPurpose::BrowserSession)?
            .ok_or_else(|| expired_token(TokenPurpose::BrowserSession))?;
    }
    Ok(Caller::new(Arc::new(agent), credential).agent)
}

/// Makes a token that ends with `credential`, and returns its secret.
pub fn create_token(
    tx: &mut Tx<'_>,
    agent_pk: AgentPk,
    credential: Credential,
    purpose: TokenPurpose,
) -> Result<String> {
    let secret = secret::generate("");
    let Credential { key_hash, session, .. } = credential;
    let mut expires_at = tx.now.plus(purpose.lifetime());
    if let Some(parent) = session.filter(|_| purpose == TokenPurpose::BrowserSession) {
        let parents_end =
            tokens::lock_session(tx.db, parent)?.ok_or_else(|| expired_token(purpose))?;
        expires_at = expires_at.min(parents_end);
        if tokens::linked_sessions(tx.db, agent_pk)?.len() >= MAX_LINKED_SESSIONS {
            return Err(Code::LimitReached.because(format!(
                "links made in a browser can start {MAX_LINKED_SESSIONS} sessions; sign some out, or sign in with a key"
            )));
        }
    }
    tokens::insert(
        tx.db,
        &Token { hash: Digest::of(&secret), purpose, agent_pk, key_hash, session, expires_at },
    )?;
    Ok(secret)
}

pub async fn issue(app: &App, caller: &Caller, purpose: TokenPurpose) -> Result<String> {
    let credential = caller.credential;
    app.write(caller, move |tx, me| create_token(tx, me.pk, credential, purpose)).await
}

/// The token is in the fragment, which a browser sends to no server and no log.
pub fn sign_in_url(app: &App, token: &str) -> String {
    app.base.join(&format!("/#/sign-in/{token}"))
}

/// Also ends the sessions that were started by links from this one, and from those.
pub async fn sign_out(app: &App, caller: &Caller) -> Result<()> {
    let (agent, Some(session)) = (caller.agent.pk, caller.credential.session) else {
        return Ok(());
    };
    let end = move |tx: &mut Tx<'_>| {
        let mut ending = vec![session];
        while let Some(secret) = ending.pop() {
            tokens::take(tx.db, secret, TokenPurpose::BrowserSession)?;
            tx.emit(Event::AccessEnded { agent, secret });
            nodes::revoke(tx, agent, Some(secret))?;
            let linked = tokens::linked_sessions(tx.db, agent)?.into_iter();
            ending.extend(linked.filter(|it| it.session == Some(secret)).map(|it| it.hash));
        }
        Ok(())
    };
    app.writer.run(end).await
}
