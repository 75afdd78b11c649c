/** Short names for the schemas in openapi.d.ts, and the few API types that it lacks. */
declare namespace Api {
  type Schemas = import("./openapi.js").components["schemas"];

  type Account = Schemas["Agent"];
  type AuditEntry = Schemas["AuditEntry"];
  type Attachment = Schemas["Attachment"];
  type Block = Schemas["Block"];
  type Case = Schemas["Case"];
  type Contact = Schemas["Contact"];
  type ContactStatus = Schemas["Standing"];
  type Conversation = Schemas["Conversation"];
  type CreatedKey = Schemas["CreatedKey"];
  type DeliveryProgress = Schemas["Progress"];
  type DirectoryEntry = Schemas["DirectoryEntry"];
  type EmailInbox = Schemas["EmailInbox"];
  type FileInfo = Schemas["FileInfo"];
  type FormerGroup = Schemas["FormerGroup"];
  type Group = Schemas["Group"];
  type Invitation = Schemas["Invitation"];
  type LedgerEntry = Schemas["LedgerEntry"];
  type ManagedAccount = Schemas["Overseen"];
  type Member = Schemas["GroupMember"];
  type Mute = Schemas["Mute"];
  type Participant = Schemas["Participant"];
  type Presence = Schemas["Presence"];
  type Profile = Schemas["Profile"];
  type Receipt = Schemas["Receipt"];
  type Resource = Schemas["Resource"];
  type Roster = Schemas["Roster"];
  type Routine = Schemas["Routine"];
  type RunProgress = Schemas["RunProgress"];
  type RunStep = Schemas["RunStep"];
  type Safety = Schemas["Safety"];
  type Scope = Schemas["KeyScope"];
  type UsageDay = Schemas["UsageDay"];
  type Webhook = Schemas["Webhook"];
  type WorkflowStatus = Schemas["WorkflowStatus"];

  type Named = Pick<Participant, "handle" | "display_name">;
  type Upload = Extract<Attachment, { attachment_id: string }>;

  // The document types every optional field as `?: T | null`, although the server either always
  // sends the field or leaves it out when it has no value. These types say which.

  /** Fields `K` are always present, but may be null. */
  type Present<T, K extends keyof T> = T & Required<Pick<T, K>>;
  /** Optional fields may be absent, but are never null. */
  type NeverNull<T> = { [K in keyof T]: NonNullable<T[K]> };

  type Key = Present<Schemas["Key"], "expires_at">;
  type QuotaUse = Present<Schemas["QuotaUse"], "limit">;
  type Quota = Record<keyof Schemas["Quota"], QuotaUse>;
  type WebhookAttempt = Present<Schemas["WebhookAttempt"], "status_code">;
  type WebhookDelivery = Omit<Schemas["WebhookDelivery"], "attempts"> & {
    attempts: WebhookAttempt[];
  };
  type Message = Schemas["Message"] &
    NeverNull<Schemas["MessageDetails"] & Schemas["MessageExtras"]> & {
      usage?: NeverNull<Schemas["Usage"]>;
      email?: NeverNull<Schemas["EmailInfo"]>;
      reply_to_message?: Message;
    };
  type SearchHit = Schemas["SearchHit"] & Message;
  type Run = Omit<Schemas["Run"], "input" | "inputs" | "output" | "rejected_draft"> & {
    input?: Message | null;
    inputs?: Message[];
    /** The reply, or else any JSON. */
    output?: unknown;
    rejected_draft?: Message;
  };
  type Report = Schemas["Report"] & { message?: Message | null };

  // Fields that depend on a state, which the document does not express.

  type SentMessage = Message & { seq: number };
  /** A draft or a scheduled message. */
  type UnsentMessage = Message & { version: number };
  /** Usage with `metering: true`. `bundled` and `ceiling` are null on the prepaid plan. */
  type MeteredUsage = Present<Schemas["AccountUsage"], "bundled" | "ceiling"> &
    Required<
      NeverNull<
        Pick<Schemas["AccountUsage"], "plan" | "sent" | "balance_centicredits" | "statement">
      >
    >;

  /** The payload of a `message.delta` frame. The document does not describe socket frames. */
  interface Delta {
    message_id: string;
    conversation_id: string;
    index: number;
    text: string;
  }
}
