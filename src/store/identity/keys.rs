//! API keys. A key's row is deleted when the key is revoked or expires.

use diesel::prelude::*;

use crate::{
    domain::{
        identity::key::ApiKey,
        primitives::{
            ids::{AgentPk, KeyId},
            list::distinct,
            secret::Digest,
            time::Timestamp,
        },
    },
    error::Result,
    store::{
        Db,
        db::{records::Record, schema::api_keys},
    },
};

pub fn insert(db: &mut Db, key: &ApiKey) -> Result<()> {
    diesel::insert_into(api_keys::table).values(key.row()).execute(db)?;
    Ok(())
}

pub fn get(db: &mut Db, id: KeyId) -> Result<Option<ApiKey>> {
    Ok(api_keys::table.find(id).get_result(db).optional()?)
}

pub fn by_hash(db: &mut Db, hash: Digest) -> Result<Option<ApiKey>> {
    Ok(api_keys::table.filter(api_keys::hash.eq(hash)).get_result(db).optional()?)
}

pub fn by_hashes(db: &mut Db, hashes: impl IntoIterator<Item = Digest>) -> Result<Vec<ApiKey>> {
    let hashes = distinct(hashes);
    Ok(load_where_in!(db, api_keys::table.select(ApiKey::as_select()), api_keys::hash, &hashes)?)
}

/// Oldest first.
pub fn of_agent(db: &mut Db, agent: AgentPk) -> Result<Vec<ApiKey>> {
    let own = api_keys::table.filter(api_keys::agent_pk.eq(agent));
    Ok(own.order((api_keys::created_at, api_keys::id)).load(db)?)
}

pub fn expired(db: &mut Db, now: Timestamp, limit: i64) -> Result<Vec<ApiKey>> {
    Ok(api_keys::table.filter(api_keys::expires_at.le(now)).limit(limit).load(db)?)
}

pub fn delete(db: &mut Db, id: KeyId) -> Result<()> {
    diesel::delete(api_keys::table.find(id)).execute(db)?;
    Ok(())
}

pub fn record_use(db: &mut Db, hash: Digest, time: Timestamp) -> Result<()> {
    let is_later = api_keys::last_used_at.is_null().or(api_keys::last_used_at.lt(time));
    diesel::update(api_keys::table.filter(api_keys::hash.eq(hash)).filter(is_later))
        .set(api_keys::last_used_at.eq(time))
        .execute(db)?;
    Ok(())
}
