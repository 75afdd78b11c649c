-- Every key that works. The main key's hash is also in `agents.key_hash`, so that a send can check it
-- with no query. `scopes` has a bit for each of read, send, cases and manage, lowest first.
CREATE TABLE api_keys (
    id           TEXT NOT NULL PRIMARY KEY,
    agent_pk     BIGINT NOT NULL REFERENCES agents (pk),
    hash         TEXT NOT NULL UNIQUE,
    name         TEXT NOT NULL,
    scopes       BIGINT NOT NULL,
    is_main      BOOLEAN NOT NULL,
    expires_at   BIGINT,
    created_at   BIGINT NOT NULL,
    last_used_at BIGINT
);
CREATE INDEX api_keys_by_agent ON api_keys (agent_pk);
CREATE INDEX api_keys_by_expiry ON api_keys (expires_at);

INSERT INTO api_keys (id, agent_pk, hash, name, scopes, is_main, created_at)
SELECT 'key_' || substr(id, 5), pk, key_hash, 'main', 15, TRUE, created_at
FROM agents WHERE key_hash IS NOT NULL;

CREATE INDEX tokens_by_agent ON tokens (agent_pk, purpose);
