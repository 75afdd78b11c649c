-- `output` is JSON. `rejected_id` is the draft that the run is asked to replace.
ALTER TABLE runs ADD COLUMN merged_into TEXT;
ALTER TABLE runs ADD COLUMN rejected_id TEXT;
ALTER TABLE runs ADD COLUMN output TEXT;
CREATE INDEX runs_by_merge ON runs (merged_into) WHERE merged_into IS NOT NULL;
CREATE INDEX runs_by_conversation ON runs (conversation_pk, status, id);

CREATE TABLE run_steps (
    run_id     TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
    id         TEXT NOT NULL,
    position   BIGINT NOT NULL,
    kind       TEXT NOT NULL,
    title      TEXT NOT NULL,
    status     TEXT NOT NULL,
    detail     TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    PRIMARY KEY (run_id, id)
);

-- One agent is waiting for another's answer to the message with this seq.
CREATE TABLE waits (
    conversation_pk BIGINT NOT NULL REFERENCES conversations (pk),
    asked_pk        BIGINT NOT NULL REFERENCES agents (pk),
    waiter_pk       BIGINT NOT NULL REFERENCES agents (pk),
    seq             BIGINT NOT NULL,
    created_at      BIGINT NOT NULL,
    PRIMARY KEY (conversation_pk, asked_pk, waiter_pk)
);

-- `next_at` is null while the routine is paused.
CREATE TABLE routines (
    id              TEXT NOT NULL PRIMARY KEY,
    agent_pk        BIGINT NOT NULL REFERENCES agents (pk),
    author_pk       BIGINT NOT NULL REFERENCES agents (pk),
    conversation_id TEXT,
    cron            TEXT NOT NULL,
    timezone        TEXT NOT NULL,
    text            TEXT NOT NULL,
    next_at         BIGINT,
    last_at         BIGINT,
    last_run_id     TEXT,
    last_error      TEXT,
    created_at      BIGINT NOT NULL
);
CREATE INDEX routines_by_agent ON routines (agent_pk, id);
CREATE INDEX routines_by_time ON routines (next_at);
