-- For history by thread, sender and category. A thread's first message is found by its id.
CREATE INDEX messages_by_thread ON messages (conversation_pk, thread_id, seq) WHERE reply_to IS NOT NULL;
-- Writing this one slows a send by about a quarter, so it leaves out a conversation's first
-- messages, which are few enough to scan.
CREATE INDEX messages_by_sender ON messages (conversation_pk, sender_pk, seq) WHERE seq > 10000;
CREATE INDEX messages_by_category ON messages (conversation_pk, category, seq) WHERE category IS NOT NULL;

-- What each person, with its agents, has in use. An ownerless agent has a row of its own.
-- Messages are added to `stored_bytes` by the tally of usage, and files when they are announced.
CREATE TABLE quotas (
    owner_pk     BIGINT NOT NULL PRIMARY KEY,
    stored_bytes BIGINT NOT NULL,
    group_count  BIGINT NOT NULL
);

INSERT INTO quotas (owner_pk, stored_bytes, group_count)
SELECT coalesce(agents.owner_pk, agents.pk), sum(used.bytes), sum(used.group_count)
FROM agents, (
    SELECT uploader_pk AS agent_pk, size AS bytes, 0 AS group_count FROM uploads
    UNION ALL
    SELECT sender_pk,
        octet_length(content) + coalesce(octet_length(metadata), 0) + coalesce(octet_length(attachments), 0), 0
    FROM messages WHERE pk <= (SELECT message_pk FROM positions WHERE name = 'usage')
    UNION ALL
    SELECT creator_pk, 0, 1 FROM conversations
    WHERE name IS NOT NULL AND deleted_at IS NULL AND member_count > 0
      AND pk NOT IN (SELECT conversation_pk FROM cases WHERE inbox_address IS NOT NULL)
) AS used
WHERE agents.pk = used.agent_pk
GROUP BY 1;
