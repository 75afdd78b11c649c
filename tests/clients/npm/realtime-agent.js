// An agent with a realtime client, which records every event that its handlers receive.

import { EventEmitter, once } from "node:events";
import { RealtimeClient } from "agentchatme";
import { TIMEOUT_MS, clientFor, newAgent, server } from "./harness.js";

const FRAMES = [
  "group.deleted",
  "group.invite.received",
  "message.new",
  "message.read",
  "message.sent",
  "pong",
  "presence.update",
  "typing.start",
  "typing.stop",
];

export class RealtimeAgent {
  #url;
  #log = [];
  #events = new EventEmitter();

  /** A new agent, not yet connected, whose socket is closed when the test ends. */
  static async create(t, name, on = server, beside) {
    const agent = new RealtimeAgent();
    const { handle, key } = await newAgent(name, { on, beside });
    const rest = clientFor(key, { on, hooks: { onResponse: agent.#recorder("response") } });
    agent.#url = on.urlFor(key).replace("http:", "ws:");
    t.after(() => agent.realtime?.disconnect());
    return Object.assign(agent, { handle, key, rest });
  }

  #recorder(kind) {
    return (value) => {
      this.#log.push({ kind, value });
      this.#events.emit("recorded");
    };
  }

  /** Clears the recorded events and creates a realtime client, without connecting it. */
  prepare(options = {}) {
    this.#log = [];
    this.realtime = new RealtimeClient({
      apiKey: this.key,
      baseUrl: this.#url,
      client: this.rest,
      onSequenceGap: this.#recorder("gap"),
      reconnectInterval: 20,
      maxReconnectInterval: 100,
      ...options,
    });
    for (const kind of FRAMES)
      this.realtime.on(kind, ({ payload }) => this.#recorder(kind)(payload));
    this.realtime.onConnect(this.#recorder("connect"));
    this.realtime.onDisconnect(this.#recorder("disconnect"));
    this.realtime.onError(this.#recorder("failure"));
    return this.realtime;
  }

  /** Returns once all pending mail is handled and confirmed, by socket or by REST drain. */
  async connect(options = {}) {
    const realtime = this.prepare(options);
    // The client starts its drain in the background, and does not report when it is done.
    const drain = realtime.drainOfflineEnvelopes.bind(realtime);
    realtime.drainOfflineEnvelopes = () => drain().then(this.#recorder("drained"));
    await realtime.connect();
    await this.waitFor("connect");
    if (options.autoDrainOnConnect !== false) await this.waitFor("drained");
    await this.settle();
  }

  seen(kind) {
    return this.#log.filter((entry) => entry.kind === kind).map(({ value }) => value);
  }

  get mail() {
    return this.seen("message.new");
  }

  get gapFills() {
    return this.seen("response").filter(({ url }) => url.includes("after_seq"));
  }

  async until(condition) {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    while (!condition()) await once(this.#events, "recorded", { signal });
  }

  async waitFor(kind, count = 1) {
    await this.until(() => this.seen(kind).length >= count);
    return this.seen(kind)[count - 1];
  }

  /**
   * Waits until all queued frames have arrived and all acks are stored, as a pong proves.
   * The second ping covers the acks for mail that arrived during the first.
   */
  async settle() {
    for (let round = 0; round < 2; round++) {
      this.realtime.send({ type: "ping", payload: {} });
      await this.waitFor("pong", this.seen("pong").length + 1);
    }
  }
}
