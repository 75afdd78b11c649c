"""The receivers of webhook calls and of e-mail, on loopback."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from aiosmtpd.smtp import SMTP, Envelope

UNKNOWN_ADDRESS = "unknown@customer.test"
MAIL_HEADERS = ("From", "To", "Cc", "Subject", "Message-ID", "In-Reply-To", "References")


@dataclass
class Mocks:
    """While `is_down`, both receivers record each request and answer with a temporary failure."""

    webhook_url: str = ""
    smtp_url: str = ""
    is_down: bool = False
    calls: list[dict[str, Any]] = field(default_factory=list)
    mails: list[dict[str, Any]] = field(default_factory=list)

    async def handle_DATA(self, _server: SMTP, _session: Any, envelope: Envelope) -> str:
        if UNKNOWN_ADDRESS in envelope.rcpt_tos:
            return "550 No such user"
        self.mails.append(_describe(envelope))
        return "451 Try again later" if self.is_down else "250 OK"


def _describe(envelope: Envelope) -> dict[str, Any]:
    mail = message_from_bytes(envelope.content, policy=policy.default)
    return {
        "recipients": envelope.rcpt_tos,
        "headers": {name: str(mail[name]) for name in MAIL_HEADERS if name in mail},
        "text": mail.get_body(("plain",)).get_content(),
        "files": [
            [part.get_filename(), part.get_payload(decode=True).hex()]
            for part in mail.iter_attachments()
        ],
    }


@contextmanager
def _webhook_receiver(mocks: Mocks) -> Iterator[str]:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["content-length"])).decode()
            headers = {name.lower(): value for name, value in self.headers.items()}
            mocks.calls.append({"headers": headers, "body": body})
            self.send_response(503 if mocks.is_down else 204)
            self.end_headers()

        def log_message(self, *_: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/hook"
        finally:
            server.shutdown()


@contextmanager
def _mail_receiver(mocks: Mocks) -> Iterator[str]:
    loop = asyncio.new_event_loop()
    listener = loop.run_until_complete(
        loop.create_server(lambda: SMTP(mocks, hostname="mail.example.test"), "127.0.0.1", 0)
    )
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield f"smtp://127.0.0.1:{listener.sockets[0].getsockname()[1]}"
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        listener.close()
        loop.close()


@contextmanager
def start_mocks() -> Iterator[Mocks]:
    mocks = Mocks()
    with _webhook_receiver(mocks) as mocks.webhook_url, _mail_receiver(mocks) as mocks.smtp_url:
        yield mocks
