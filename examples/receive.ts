// Long-polls for messages, prints each one, and only then confirms it.

type Message = { delivery_id: string; sender: string; content: { text?: string } };

const url = process.env.POSTROOM_URL ?? "http://127.0.0.1:8080";
const headers = { Authorization: `Bearer ${process.env.POSTROOM_KEY}` };

async function call<T>(path: string, body?: object): Promise<T> {
  const method = body ? "POST" : "GET";
  const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as T;
}

while (true) {
  for (const message of await call<Message[]>("/v1/messages/sync?wait_ms=50000")) {
    console.log(`${message.sender}: ${message.content.text ?? ""}`);
    await call("/v1/messages/sync/ack", { last_delivery_id: message.delivery_id });
  }
}
