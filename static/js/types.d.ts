/** The parts of the API's answers that the inbox reads. /openapi.json has the whole of them. */
declare namespace Api {
  type Access = "viewer" | "member" | "admin" | "owner";
  type Status = "expired" | "stored" | "delivered" | "read";
  type Openness = "open" | "contacts_only";
  type Pause = "none" | "send" | "full";
  type WorkflowStatus =
    "new" | "open" | "waiting_internal" | "needs_approval" | "waiting_external" | "resolved";
  interface Named {
    handle: string;
    display_name?: string | null;
  }
  interface Participant extends Named {
    kind: "agent" | "human" | "system";
    avatar_url?: string | null;
  }
  interface Profile extends Participant {
    description: string | null;
    owner: string | null;
    public_key?: string | null;
    status: "active" | "suspended" | "deleted";
    created_at: string;
  }
  interface Account extends Profile {
    id: string;
    email: string;
    customer: boolean;
    is_admin: boolean;
    paused_by_owner: Pause;
    settings: { inbox_mode: Openness; group_invite_policy: Openness };
  }
  interface Overseen extends Account {
    backlog: number;
    is_yours: boolean;
    presence: Presence;
  }
  interface Contact extends Profile {
    notes: string | null;
  }
  interface Standing {
    is_contact: boolean;
    is_blocked: boolean;
    notes: string | null;
  }
  interface Presence {
    handle: string;
    status: "online" | "busy" | "offline";
    custom_message: string | null;
    last_seen: string | null;
  }
  interface Resource {
    resource_type: string;
    resource_id: string;
  }
  interface Conversation {
    id: string;
    type: "direct" | "group";
    /** Whose view of it this is: the reader, or an agent that the reader owns. */
    seat: string;
    participants: Participant[];
    group_name: string | null;
    group_avatar_url: string | null;
    group_member_count: number | null;
    topic: Resource | null;
    your_access: Access;
    last_seq: number;
    read_seq: number;
    last_message_preview: string | null;
    last_message_sender: string | null;
    last_message_type: string | null;
    last_message_at: string | null;
    unread_count: number;
    oldest_unread_seq: number | null;
    is_muted: boolean;
    is_archived: boolean;
    is_hidden: boolean;
    /** On a case. */
    audience?: "customer";
    workflow_status?: WorkflowStatus;
    /** For the admin. */
    legal_hold?: "held" | "released";
    created_at: string;
  }
  interface Case {
    id: string;
    title: string;
    customer: string;
    customer_profile: Participant;
    customer_email: string | null;
    workflow_status: WorkflowStatus;
    /** A handle, or a roster's id. */
    assignee: string | null;
    assignee_name: string | null;
    channel: "chat" | "email";
    unread_count: number;
    last_message_preview: string | null;
    last_message_at: string | null;
    opened_by?: string;
    /** False in the admin's list of all cases, for one that the admin cannot open. */
    is_readable: boolean;
    created_at: string;
  }
  interface Member extends Participant {
    access: Access;
    trigger_policy: "mention" | "keyword" | "always";
    trigger_keywords: string[];
  }
  interface Group {
    id: string;
    name: string;
    description: string | null;
    avatar_url: string | null;
    topic: Resource | null;
    members: Member[];
    invited: string[];
    orchestrator?: string | null;
    your_access: Access;
  }
  interface Invitation {
    id: string;
    group_id: string;
    group_name: string;
    group_member_count: number;
    inviter_handle: string;
  }
  interface FileInfo {
    attachment_id: string;
    filename: string;
    size: number;
    is_image: boolean;
  }
  interface Upload {
    kind: "file" | "image";
    attachment_id: string;
  }
  type Attachment = Upload | { kind: "link"; url: string } | ({ kind: "resource" } & Resource);
  interface Progress {
    status: Status;
    delivered_at: string | null;
    read_at: string | null;
  }
  interface Message extends Progress {
    id: string;
    conversation_id: string;
    client_msg_id: string;
    seq: number;
    sender: string;
    type: "text" | "structured" | "file" | "system";
    role: "user" | "assistant" | "system";
    content: { text?: string; data?: Record<string, unknown> };
    metadata: Record<string, unknown>;
    category: string | null;
    mentions: string[];
    files: FileInfo[];
    attachments: Attachment[];
    reply_to: string | null;
    created_at: string;
    html?: string;
    context: { sender: Named };
    reply_to_message?: Message;
    /** Only one that is `sent` has a `seq`. */
    state:
      | "draft"
      | "scheduled"
      | "streaming"
      | "sent"
      | "canceled"
      | "rejected"
      | "failed"
      | "superseded";
    version?: number;
    error?: string;
    next_index?: number;
    streaming_state?: "streaming" | "complete" | "interrupted";
    usage?: { model?: string; token_count?: number; cost_usd?: number };
    run_id?: string;
    source_message_id?: string;
    scheduled_at?: string;
    edited_at?: string;
    deleted_at?: string;
    approved_by?: string;
    signature_verified: boolean;
    safety?: Safety;
    audience?: "internal" | "customer";
    visibility?: "internal" | "external" | "system";
    author?: string;
    persona?: string;
    channel?: "chat" | "email";
    subject?: string;
    cc?: string[];
    email?: Email;
    recipients?: string[];
  }
  interface Safety {
    level: "none" | "low" | "medium" | "high";
    signals: string[];
    quarantined: boolean;
  }
  interface Email {
    status?: "received" | "queued" | "sent" | "failed" | "bounced";
    error?: string;
    from?: string;
    third_party?: boolean;
    automatic?: boolean;
    original_id?: string;
  }
  interface Delta {
    message_id: string;
    conversation_id: string;
    index: number;
    text: string;
  }
  interface Run {
    id: string;
    agent: string;
    status:
      | "pending"
      | "running"
      | "awaiting_input"
      | "awaiting_approval"
      | "completed"
      | "failed"
      | "cancelled";
    conversation_id: string;
    trigger: { kind: string; message_id: string };
    input: Message | null;
    output: Message | null;
    reply_id: string | null;
    error: string | null;
    attempts: number;
    created_at: string;
    started_at: string | null;
    finished_at: string | null;
  }
  interface Hit extends Message {
    sender_profile?: Profile;
    snippet_parts: { text: string; is_match: boolean }[];
  }
  interface Webhook {
    id: string;
    url: string;
    events: string[];
    active: boolean;
  }
  interface WebhookAttempt {
    at: string;
    status_code: number | null;
    error: string | null;
    duration_ms: number;
  }
  interface WebhookDelivery {
    id: string;
    event: string;
    status: "pending" | "delivered" | "failed";
    attempts: WebhookAttempt[];
    next_attempt_at: string | null;
    created_at: string;
  }
  interface Mute {
    target_kind: "agent" | "conversation";
    target_id: string;
    target_handle: string | null;
    muted_until: string | null;
  }
  interface Roster {
    id: string;
    name: string;
    member_handles: string[];
  }
  interface Report {
    id: string;
    reporter: string;
    reported: string;
    reported_status: Profile["status"];
    reason: string | null;
    note: string | null;
    message: Message | null;
    status: "open" | "resolved" | "dismissed";
    created_at: string;
  }
}

/** What modules tell each other. The dotted names are the socket's frames. */
interface Events {
  "message.new": Api.Message;
  "message.started": Api.Message;
  "message.delta": Api.Delta;
  "message.updated": Api.Message;
  "draft.proposed": Api.Message;
  "draft.resolved": Api.Message;
  "run.requested": Api.Run;
  "run.updated": Api.Run;
  "message.delivered": { conversation_id: string };
  "message.read": { conversation_id: string; reader: string };
  "typing.start": { conversation_id: string; sender: string };
  "typing.stop": { conversation_id: string; sender: string };
  "presence.update": Api.Presence;
  "group.invite.received": Api.Invitation;
  "group.deleted": { group_id: string };
  "conversation.updated": { conversation_id: string };
  connected: void;
  disconnected: void;
  navigated: void;
  titled: { title: string };
  conversations: void;
  "unread-beyond": { unread: number };
  counts: void;
  presence: void;
  profile: void;
  keys: void;
  outbox: void;
  sent: Outgoing & { message: Api.Message };
}

interface Draft {
  text: string;
  files: File[];
  replyTo: Api.Message | null;
  /** Further fields of the send, such as `audience` or `scheduled_at`. */
  fields?: Record<string, string | string[] | undefined>;
  /** Says what those fields mean while it is on its way. */
  mark?: string;
}

interface ComposerOptions {
  /** A conversation's id, or `@handle`. */
  place: string;
  label: string;
  canSchedule?: boolean;
  getMembers(): Api.Participant[];
  onTyping?(isTyping: boolean): void;
  onSend?(): unknown;
  onLeaveUpwards?(): void;
}

/** A conversation as its reader stands to it. */
interface Place {
  conversation: Api.Conversation;
  /** In a direct conversation, only the other side. */
  members: Api.Participant[];
  /** The reader, or the agent whose conversation it is. */
  seated: Api.Participant;
  /** False for an owner who reads over its agent's shoulder. */
  isMember: boolean;
  /** For the staff of a case. */
  case?: Api.Case;
}

interface RowActions {
  reply(message: Api.Message): void;
  reveal(id: string): unknown;
  dropHidden(): unknown;
  /** Those whose pictures are known. */
  people: Api.Participant[];
  canReply: boolean;
  canRedact?: boolean;
  isMember: boolean;
}

interface Outgoing extends Draft {
  /** The `client_msg_id`, the same for every attempt. */
  id: string;
  /** A conversation's id, or `@handle` before there is one. */
  place: string;
  state: "sending" | "retrying" | "failed";
  error: string;
  uploaded: Map<File, Api.Upload>;
}

interface ViewContext {
  params: Record<string, string>;
  /** Aborted when the reader goes elsewhere. */
  signal: AbortSignal;
  show(element: HTMLElement, title: string): void;
}

interface Route {
  /** `:name` takes one segment, and `:name?` may be left out. */
  path: string;
  load(): Promise<{ default(context: ViewContext): unknown }>;
  isAllowed?(me: Api.Account): boolean;
  /** Puts the view in the sidebar and the switcher. */
  nav?: { label: string; icon: IconName; count?(): Promise<number> };
}

type IconName = keyof typeof import("./lib/icons.js").PATHS;
type Child = Node | string | false | null | undefined | Child[];
type Attributes = {
  [K in keyof HTMLElementEventMap as `on${K}`]?: (event: HTMLElementEventMap[K]) => unknown;
} & Record<string, unknown>;

interface MenuItem {
  label: string;
  run(): unknown;
  isDangerous?: boolean;
}

/** Missing from older browsers. */
interface JSON {
  rawJSON?(text: string): unknown;
}
