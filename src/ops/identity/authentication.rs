//! Checking keys and tokens against the database, and creating and ending tokens.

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
    ops::system::revocation,
    store::{
        Db, Tx,
        identity::{
            agents, keys,
            tokens::{self, Token},
        },
    },
};

const MAX_LINKED_SESSIONS: usize = 100;

pub fn expired_token(purpose: TokenPurpose) -> Error {
    Code::Unauthorized.because(match purpose {
        TokenPurpose::SocketTicket => "this ticket is used or expired; ask for a new one",
        TokenPurpose::SignInLink => {
            "this link is used or expired; `postroom login-link` makes a new one"
        }
        TokenPurpose::BrowserSession => "this session has ended; sign in again",
    })
}

/// Fails unless the key in `credential` is still valid.
pub fn check_key(db: &mut Db, agent: &Agent, credential: &Credential) -> Result<()> {
    credential.check_against(agent)?;
    if let Some(key) = credential.added_key {
        keys::get(db, key.id)?.ok_or_else(invalid_key)?;
    }
    Ok(())
}

/// Reloads the agent, and fails unless it is active and `credential` is still valid.
pub fn recheck(db: &mut Db, agent: AgentPk, credential: Credential) -> Result<Arc<Agent>> {
    let agent = agents::get(db, agent)?;
    check_key(db, &agent, &credential)?;
    agent.check_active()?;
    if let Some(session) = credential.session {
        tokens::get(db, session, TokenPurpose::BrowserSession)?
            .ok_or_else(|| expired_token(TokenPurpose::BrowserSession))?;
    }
    Ok(Caller::new(Arc::new(agent), credential).agent)
}

/// Creates a token that is valid only as long as `credential` is, and returns its secret.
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

/// Consumes a ticket or a sign-in link.
pub fn redeem(tx: &mut Tx<'_>, purpose: TokenPurpose, hash: Digest) -> Result<Caller> {
    let token = tokens::take(tx.db, hash, purpose)?.ok_or_else(|| expired_token(purpose))?;
    let key = keys::by_hash(tx.db, token.key_hash)?.ok_or_else(invalid_key)?;
    let credential = Credential { session: token.session, ..key.credential() };
    Ok(Caller { agent: recheck(tx.db, token.agent_pk, credential)?, credential })
}

/// Ends a browser session and, recursively, the sessions started from its sign-in links.
pub fn end_session(tx: &mut Tx<'_>, agent: AgentPk, session: Digest) -> Result<()> {
    let mut ending = vec![session];
    while let Some(secret) = ending.pop() {
        tokens::take(tx.db, secret, TokenPurpose::BrowserSession)?;
        tx.emit(Event::AccessEnded { agent, secret });
        revocation::publish(tx, agent, Some(secret))?;
        let linked = tokens::linked_sessions(tx.db, agent)?.into_iter();
        ending.extend(linked.filter(|it| it.session == Some(secret)).map(|it| it.hash));
    }
    Ok(())
}
