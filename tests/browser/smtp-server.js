import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { stop } from "./commands.js";

// Prints its port and then each mail that it receives, as lines of JSON.
const SMTP_SERVER = `
import asyncio, email, email.policy, json
from aiosmtpd.smtp import SMTP

class Printer:
    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        headers = {name.lower(): str(value).strip() for name, value in mail.items()}
        text = mail.get_body(("plain",)).get_content()
        print(json.dumps({"to": envelope.rcpt_tos, "headers": headers, "text": text}), flush=True)
        return "250 OK"

async def main():
    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: SMTP(Printer(), hostname="localhost"), "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()

asyncio.run(main())
`;

/** A real SMTP server on loopback. */
export async function smtpServer() {
  const child = spawn("python3", ["-c", SMTP_SERVER], { stdio: ["ignore", "pipe", "inherit"] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const next = async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error("this test needs `pip install -r tests/clients/requirements.txt`");
    return JSON.parse(value);
  };
  return { url: `smtp://127.0.0.1:${await next()}`, nextMail: next, stop: () => stop(child) };
}
