/** The events on the event bus, with their payloads. Dotted names are socket frames. */
interface Events {
  "message.new": Api.SentMessage;
  "message.started": Api.Message;
  "message.delta": Api.Delta;
  "message.updated": Api.Message;
  "draft.proposed": Api.Message;
  "draft.resolved": Api.Message;
  "run.requested": Api.Run;
  "run.updated": Api.Run;
  "run.activity": { conversation_id: string };
  "run.step": { run_id: string; conversation_id: string; step: Api.RunStep };
  "message.delivered": { conversation_id: string };
  "message.read": { conversation_id: string; reader: string };
  "typing.start": { conversation_id: string; sender: string };
  "typing.stop": { conversation_id: string; sender: string };
  "presence.update": Api.Presence;
  "group.invite.received": Api.Invitation;
  "group.deleted": { group_id: string };
  "conversation.updated": { conversation_id: string };
  "credit.balance_changed": { balance_centicredits: number };
  "credit.low_balance": { balance_centicredits: number };
  connected: void;
  disconnected: void;
  navigated: void;
  titled: { title: string };
  conversations: void;
  "unloaded-unread": { unread: number };
  counts: void;
  presence: void;
  profile: void;
  keys: void;
  outbox: void;
  sent: Outgoing & { message: Api.SentMessage };
}

interface ComposerState {
  text: string;
  files: File[];
  replyTo: Api.Message | null;
  /** Extra fields of the send request, such as `audience` or `scheduled_at`. */
  fields?: Record<string, string | string[] | undefined>;
  /** A tag that describes those fields while the message is being sent. */
  tagText?: string;
}

interface ComposerOptions {
  /** A conversation's id, or `@handle`. */
  target: string;
  label: string;
  canSchedule?: boolean;
  getMembers(): Api.Participant[];
  onTyping?(isTyping: boolean): void;
  onSend?(): unknown;
  onArrowUp?(): void;
}

/** An open conversation and the user's relation to it. */
interface ConversationState {
  conversation: Api.Conversation;
  /** In a direct conversation, only the peer. */
  members: Api.Participant[];
  /** The user, or the user's agent if the conversation is that agent's. */
  viewedAs: Api.Participant;
  /** False for an owner who is reading its agent's conversation. */
  isMember: boolean;
  /** Set only for a case's staff. */
  case?: Api.Case;
}

interface RowActions {
  reply(message: Api.Message): void;
  jumpTo(id: string): unknown;
  refetchMessages(): unknown;
  /** The participants whose avatars are known. */
  people: Api.Participant[];
  canReply: boolean;
  canRedact?: boolean;
  isMember: boolean;
}

interface Outgoing extends ComposerState {
  /** The `client_msg_id`, the same for every attempt. */
  id: string;
  /** A conversation's id, or `@handle` before there is one. */
  target: string;
  state: "sending" | "retrying" | "failed";
  error: string;
  uploaded: Map<File, Api.Upload>;
}

interface ViewContext {
  params: Record<string, string>;
  /** Aborted when the user leaves the view. */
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

type IconName = keyof typeof import("../static/js/lib/icons.js").PATHS;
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
