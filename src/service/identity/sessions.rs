//! Authenticating a caller by API key, browser session, WebSocket ticket or sign-in link.

use std::sync::Arc;

use crate::{
    domain::{
        identity::{
            agent::invalid_key,
            key::{Caller, Credential},
            token::TokenPurpose,
        },
        primitives::secret::Digest,
    },
    error::Result,
    ops::identity::authentication,
    service::app::App,
    store::{
        Db, Tx,
        identity::{agent_cache::Freshness, agents, keys, tokens},
    },
};

pub async fn by_key(app: &App, key: &str) -> Result<Caller> {
    find_by_key(app, key, Freshness::Current).await
}

/// Like [`by_key`], but may use a slightly stale cache entry when there are several nodes. That is
/// safe because the send's transaction checks the key again.
pub async fn by_key_for_send(app: &App, key: &str) -> Result<Caller> {
    find_by_key(app, key, Freshness::Recent).await
}

/// Accepts a suspended agent, so that it can learn that it is suspended.
async fn find_by_key(app: &App, key: &str, freshness: Freshness) -> Result<Caller> {
    let found = app.agents.by_key(Digest::of(key), freshness).await?;
    let (agent, credential) = found.ok_or_else(invalid_key)?;
    app.key_use.record(credential.key_hash);
    Ok(Caller::new(agent, credential))
}

pub async fn by_session(app: &App, secret: &str) -> Result<Caller> {
    let (session, purpose) = (Digest::of(secret), TokenPurpose::BrowserSession);
    let find = move |db: &mut Db| {
        let token = tokens::get(db, session, purpose)?
            .ok_or_else(|| authentication::expired_token(purpose))?;
        let key = keys::by_hash(db, token.key_hash)?
            .ok_or_else(|| authentication::expired_token(purpose))?;
        let credential = Credential { session: Some(session), ..key.credential() };
        let agent = agents::get(db, token.agent_pk)?;
        credential.check_against(&agent).map_err(|_| authentication::expired_token(purpose))?;
        Ok(Caller::new(Arc::new(agent), credential))
    };
    let caller = app.store.read(find).await?;
    app.key_use.record(caller.credential.key_hash);
    Ok(caller)
}

/// Consumes a single-use ticket or sign-in link, and returns its caller.
pub async fn redeem(app: &App, purpose: TokenPurpose, secret: &str) -> Result<Caller> {
    let hash = Digest::of(secret);
    // This is unauthenticated, so read first: an invalid secret must not cause a write.
    app.store
        .read(move |db| tokens::get(db, hash, purpose))
        .await?
        .ok_or_else(|| authentication::expired_token(purpose))?;
    let take = move |tx: &mut Tx<'_>| authentication::redeem(tx, purpose, hash);
    app.writer.run(take).await
}

pub async fn issue(app: &App, caller: &Caller, purpose: TokenPurpose) -> Result<String> {
    let credential = caller.credential;
    app.write(caller, move |tx, me| authentication::create_token(tx, me.pk, credential, purpose))
        .await
}

/// The token is in the URL fragment, which browsers do not send, so it reaches no server log.
pub fn sign_in_url(app: &App, token: &str) -> String {
    app.base.join(&format!("/#/sign-in/{token}"))
}

/// Ends the caller's browser session and, recursively, those started from its sign-in links.
pub async fn sign_out(app: &App, caller: &Caller) -> Result<()> {
    let (agent, Some(session)) = (caller.agent.pk, caller.credential.session) else {
        return Ok(());
    };
    let end = move |tx: &mut Tx<'_>| authentication::end_session(tx, agent, session);
    app.writer.run(end).await
}
