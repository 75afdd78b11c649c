-- Whether the agent's owner added it. The staff of a case may then decide on its drafts.
ALTER TABLE members ADD COLUMN is_added_by_owner BOOLEAN NOT NULL DEFAULT FALSE;
-- Who added a member was not recorded before. An owner who opened the case is taken to have done so.
UPDATE members SET is_added_by_owner = TRUE
WHERE conversation_pk IN (SELECT conversation_pk FROM cases) AND EXISTS (
    SELECT 1 FROM conversations, agents AS creator, agents AS agent
    WHERE conversations.pk = members.conversation_pk
      AND creator.pk = conversations.creator_pk
      AND agent.pk = members.agent_pk
      AND agent.kind = 'agent'
      AND (agent.owner_pk = creator.pk OR agent.owner_pk IS NULL AND creator.is_admin)
);

-- A former member may not learn what its group has been called since.
ALTER TABLE members ADD COLUMN name_when_left TEXT;

CREATE INDEX audit_entries_by_action ON audit_entries (action, id);
CREATE INDEX audit_entries_by_actor ON audit_entries (actor, id);

-- An e-mail is filed once for each bridged address that it came to. `inbox_address` is empty on one
-- that went out, and on one that counts for every address.
ALTER TABLE case_emails ADD COLUMN inbox_address TEXT NOT NULL DEFAULT '';
ALTER TABLE case_emails DROP CONSTRAINT case_emails_pkey;
ALTER TABLE case_emails ADD PRIMARY KEY (email_id, inbox_address);
