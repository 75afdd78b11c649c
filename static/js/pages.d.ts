/** What the approvals, cases, keys, activity, usage and admin pages read of the API's answers. */
declare namespace Pages {
  type Message = Api.Message & {
    context: { conversation: { type: "direct" | "group"; group_name: string | null } };
  };
  type Held = Message & { version: number };
  interface EmailInbox {
    address: string;
    owner: string;
    roster_id: string | null;
    member_handles: string[];
  }
  type Scope = "read" | "send" | "cases" | "manage";
  interface Key {
    id: string;
    name: string;
    scopes: Scope[];
    is_main: boolean;
    expires_at: string | null;
    created_at: string;
    last_used_at: string | null;
  }
  interface CreatedKey {
    key: Key;
    api_key: string;
  }
  interface FormerGroup {
    id: string;
    name: string | null;
    left_at: string | null;
  }
  interface QuotaUse {
    used: number;
    limit: number | null;
  }
  type Quota = Record<"agents" | "groups" | "stored_bytes", QuotaUse>;
  interface Statement {
    month: string;
    plan: string;
    sent: number;
    overage: number;
    lines: { sends: number; cents_per_thousand: number; cents: number }[];
    total_cents: number;
  }
  /** With metering on. */
  interface Meter {
    account: string;
    plan: string;
    sent: number;
    bundled: number | null;
    ceiling: number | null;
    balance_centicredits: number;
    statement: Statement;
    past_statements: Statement[];
  }
  interface LedgerEntry {
    at: string;
    kind: "top_up" | "sends" | "sockets";
    centicredits: number;
  }
  interface UsageDay {
    day: string;
    agent: string;
    messages: number;
    tokens: number;
    cost_usd: number;
  }
  interface AuditEntry {
    actor: string;
    action: string;
    subject: string;
    details: Record<string, unknown>;
    created_at: string;
  }
}

interface Events {
  "credit.balance_changed": { balance_centicredits: number };
  "credit.low_balance": { balance_centicredits: number };
}
