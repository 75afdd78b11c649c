"""A real webhook call, checked by the `standardwebhooks` package."""

from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple

import pytest
import standardwebhooks

from harness.clients import Clients
from harness.server import Server
from support.waiting import TIMEOUT

TEXT = "Grüße, 世界 🌍: pay 10"


class Call(NamedTuple):
    secret: str
    headers: dict
    body: bytes


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        headers = {name.lower(): text for name, text in self.headers.items()}
        self.server.received.append((headers, self.rfile.read(int(headers["content-length"]))))
        self.send_response_only(204)
        self.end_headers()


@pytest.fixture
def call():
    with (
        Server("--webhook-allow-private") as server,
        HTTPServer(("127.0.0.1", 0), Receiver) as receiver,
        Clients("sync") as clients,
    ):
        receiver.timeout, receiver.received = TIMEOUT, []
        hook = {"url": f"http://127.0.0.1:{receiver.server_port}/", "events": ["message.new"]}
        secret = server.as_admin("POST", "/v1/webhooks", hook)["secret"]
        clients.new_agent(server, "alice").send_message(to="admin", text=TEXT)
        receiver.handle_request()
    [(headers, body)] = receiver.received
    return Call(secret, headers, body)


def test_standardwebhooks_accepts_the_call_and_no_other_body(call):
    verifier = standardwebhooks.Webhook(call.secret)
    event = verifier.verify(call.body, call.headers)
    assert (event["event"], event["data"]["content"]["text"]) == ("message.new", TEXT)
    with pytest.raises(standardwebhooks.WebhookVerificationError, match="No matching signature"):
        verifier.verify(call.body.replace(b"pay 10", b"pay 99"), call.headers)
