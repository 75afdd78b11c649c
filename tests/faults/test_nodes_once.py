"""When nodes race for the same work or decision, it takes effect exactly once."""

import email
import json
import threading
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from harness.node_client import HTTP, concurrently, unique
from harness.transport import body_of
from harness.waiting import wait_until
from support.ports import HOST

# Several messages, so that the nodes' workers compete for them.
TEXTS = [f"number {number}" for number in range(9)]


def send_all(sender, to, **fields):
    return concurrently(
        lambda turn: sender.send(turn % 3, to, TEXTS[turn], **fields), range(len(TEXTS))
    )


def test_a_scheduled_message_goes_out_once(alice, bob):
    due = datetime.now(UTC) + timedelta(seconds=1)
    [first, *_] = send_all(alice, bob.handle, scheduled_at=due.isoformat())
    wait_until(lambda: not alice.call(0, "GET", "/v1/scheduled")["messages"], "all to go out")
    history = bob.history(1, first["conversation_id"])
    assert sorted(message["content"]["text"] for message in history) == TEXTS
    assert len(bob.call(2, "GET", "/v1/messages/sync")) == len(TEXTS)


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        event = json.loads(self.rfile.read(int(self.headers["content-length"])))
        self.server.texts.append(event["data"]["content"]["text"])
        # Long enough for another node's call to begin meanwhile.
        time.sleep(0.1)
        self.server.texts.append("answered")
        self.send_response_only(204)
        self.end_headers()


@pytest.fixture
def receiver():
    with ThreadingHTTPServer((HOST, 0), Receiver) as receiver:
        receiver.texts = []
        threading.Thread(target=receiver.serve_forever, args=[0.02], daemon=True).start()
        yield receiver
        receiver.shutdown()


def test_a_webhook_is_called_once_for_each_message_and_in_order(nodes, alice, bob, receiver):
    hook = {"url": f"http://{HOST}:{receiver.server_port}/", "events": ["message.new"]}
    bob.call(0, "POST", "/v1/webhooks", hook)
    for turn, text in enumerate(TEXTS):
        alice.send(turn % 3, bob.handle, text)
    nodes.wait_for_gauge("owed_webhook_calls", 0)
    assert receiver.texts == [step for text in TEXTS for step in (text, "answered")]


def test_an_email_goes_out_once(nodes):
    address, customer = f"{unique('help')}@example.test", f"{unique('ada')}@customer.test"
    nodes.admin.call(0, "POST", "/v1/email/inboxes", {"address": address})
    raw = f"From: {customer}\r\nTo: {address}\r\nMessage-ID: <1.{customer}>\r\n\r\nHelp!\r\n"

    def post_email(url):
        answer = HTTP.post(f"{url}/v1/email/inbound", content=raw, headers=nodes.admin.headers)
        return body_of(answer)["conversation_id"]

    [case] = set(concurrently(post_email, nodes.urls))
    send_all(nodes.admin, case, audience="customer")
    nodes.wait_for_gauge("queued_emails", 0)
    # Each node writes what it sends to its own outbox.
    files = [path for server in nodes.servers for path in server.data_dir.glob("outbox/*.eml")]
    mails = [email.message_from_bytes(path.read_bytes()) for path in files]
    written = [mail.as_string() for mail in mails if customer in mail["To"]]
    assert [sum(text in mail for mail in written) for text in TEXTS] == [1] * len(TEXTS)


def test_100_sends_race_for_a_quota_of_50(nodes, bob, carol):
    ada = nodes.admin.add_agent("ada", kind="human")
    senders = [ada, ada.add_agent("one"), ada.add_agent("two"), ada.add_agent("three")]
    nodes.admin.call(0, "PUT", f"/v1/accounts/{ada.handle}", {"bundled": 50, "ceiling": 50})

    def send(turn):
        answer = senders[turn % 4].try_send(turn % 3, (bob, carol)[turn % 5 % 2].handle, "hello")
        return answer.status_code, answer.json().get("code")

    assert Counter(concurrently(send, range(100))) == {(201, None): 50, (429, "CAP_EXHAUSTED"): 50}
    assert ada.call(1, "GET", "/v1/usage")["sent"] == 50
    assert sum(it.call(2, "GET", "/v1/inbox/unread")["unread_count"] for it in (bob, carol)) == 50


@pytest.mark.parametrize("rival", ["approve", "reject"])
def test_racing_decisions_on_a_draft_have_one_outcome(nodes, alice, bob, rival):
    path = f"/v1/messages/{alice.send(0, bob.handle, 'May I?', mode='draft')['id']}"
    decisions = ["approve", rival] * 3

    def decide(turn):
        return nodes.admin.post_with_retries(
            turn % 3, f"{path}/{decisions[turn]}", {"version": 1}
        ).status_code

    statuses = concurrently(decide, range(6))
    assert sorted(statuses) == [200, *[409] * 5]
    is_approved = decisions[statuses.index(200)] == "approve"
    assert len(bob.call(1, "GET", "/v1/messages/sync")) == is_approved


def test_racing_workers_claim_each_run_once(alice, bob, carol):
    bob.call(0, "PUT", "/v1/proactive/settings", {"enabled": True})
    triggers = [alice.send(1, bob.handle, "hello")["id"], carol.send(2, bob.handle, "hello")["id"]]

    def claim(node):
        return body_of(bob.post_with_retries(node, "/v1/runs/claim", {"lease_seconds": 3600}))[
            "run"
        ]

    claimed = [run["trigger"]["message_id"] for run in concurrently(claim, [0, 1, 2] * 3) if run]
    assert sorted(claimed) == sorted(triggers)


def test_a_routine_fires_once_for_each_time(nodes, alice):
    fields = {"agent": alice.handle, "cron": "* * * * * *", "text": "Report"}
    routine = nodes.admin.call(0, "POST", "/v1/routines", fields)["routine"]
    wait_until(lambda: len(alice.call(1, "GET", "/v1/runs")["runs"]) >= 4, "four runs")
    nodes.admin.call(2, "DELETE", f"/v1/routines/{routine['id']}")
    seconds = [run["created_at"][:19] for run in alice.call(0, "GET", "/v1/runs")["runs"]]
    assert len(set(seconds)) == len(seconds)
