"""Access that is revoked on node 0 ends on the other nodes too, with or without the bus."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from harness.frames import (
    assert_expires,
    drain,
    open_with_ticket,
    payloads,
    read_through,
    read_until,
)
from harness.waiting import wait_until


@pytest.fixture(scope="module", params=["bus", "no bus"])
def nodes(request, installation):
    installation.start_nodes()
    (installation.start_bus if request.param == "bus" else installation.stop_bus)()
    return installation


@contextmanager
def long_poll(nodes, client, node):
    """Starts a long-polling sync, and yields its future once the node is waiting on it."""
    wait_until(lambda: nodes.gauge(node, "listeners") == 0, "earlier listeners to go")
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(client.request, node, "GET", "/v1/messages/sync?wait_ms=50000")
        wait_until(lambda: nodes.gauge(node, "listeners") == 1, "the long poll to start")
        yield answer


def confirm_all(client):
    last = client.call(0, "GET", "/v1/messages/sync")[-1]
    client.call(0, "POST", "/v1/messages/sync/ack", {"last_delivery_id": last["delivery_id"]})


def refusal(answer):
    return answer.status_code, answer.json().get("code")


def texts(messages):
    return [it["content"].get("text") for it in messages if it["sender"] != "system"]


class Stream:
    """A stream written through node 1. Its reader's socket is there too, so chunks need no bus."""

    def __init__(self, writer, to):
        self._writer, self._indexes = writer, itertools.count()
        self.id = writer.send(1, to, None, streaming=True)["id"]

    def reaches(self, socket):
        chunk = {"index": next(self._indexes), "text": "more "}
        self._writer.post_with_retries(1, f"/v1/messages/{self.id}/chunks", chunk)
        return bool(payloads(drain(socket), "message.delta"))


def test_a_block_applies_on_every_node(nodes, alice, bob, carol):
    for node in range(3):
        alice.send(node, bob.handle, "before")
    confirm_all(bob)
    stream = Stream(alice, bob.handle)
    with bob.socket(1) as socket, long_poll(nodes, bob, 2) as wait:
        wait_until(lambda: stream.reaches(socket), "the stream to reach bob")
        bob.call(0, "POST", f"/v1/contacts/{alice.handle}/block")
        for node in (1, 2):
            assert refusal(alice.try_send(node, bob.handle, "after")) == (403, "BLOCKED")
        wait_until(lambda: not stream.reaches(socket), "the stream to stop reaching bob")

        last = carol.send(0, bob.handle, "last")
        assert texts(payloads(read_through(socket, last), "message.new")) == ["last"]
        assert texts(wait.result().json()) == ["last"]


def test_a_removed_member_gets_nothing_from_any_node(nodes, alice, bob, carol):
    group = nodes.admin.add_group(alice, bob)
    for node in range(3):
        bob.send(node, group, "before")
    stream = Stream(alice, group)
    with bob.socket(1) as socket:
        wait_until(lambda: stream.reaches(socket), "the stream to reach bob")
        confirm_all(bob)
        with long_poll(nodes, bob, 2) as wait:
            nodes.admin.call(0, "DELETE", f"/v1/groups/{group}/members/{bob.handle}")
            assert bob.try_send(2, group, "after").status_code == 404
            for node in (1, 2):
                alice.send(node, group, "after")
            last = carol.send(0, bob.handle, "last")
            assert texts(payloads(read_through(socket, last), "message.new")) == ["last"]
            assert texts(wait.result().json()) == ["last"]
        wait_until(lambda: not stream.reaches(socket), "the stream to stop reaching bob")


def test_an_idle_stream_drops_a_removed_member(nodes, postgres, alice, bob, carol):
    def deadline():
        sql = f"SELECT due_at FROM unsent WHERE id = '{stream.id}'"
        [due_at] = postgres.query(nodes.database_url, sql)
        return due_at

    def wait_for_recheck():
        """Watches the deadline that a recheck moves, since a chunk or send would trigger one."""
        before = deadline()
        wait_until(lambda: deadline() != before, "the quiet stream to recheck its members")

    group = nodes.admin.add_group(alice, bob, carol)
    stream = Stream(alice, group)
    with bob.socket(1) as removed, carol.socket(1) as staying:
        wait_until(lambda: stream.reaches(removed), "the stream to reach bob")
        nodes.admin.call(0, "DELETE", f"/v1/groups/{group}/members/{bob.handle}")
        # Twice: the first move may come from the last chunk, and is visible before the node has
        # acted on it.
        wait_for_recheck()
        wait_for_recheck()
        drain(removed)
        drain(staying)
        assert not stream.reaches(removed)
        read_until(staying, lambda frame: frame["type"] == "message.delta")


def test_a_replaced_key_stops_working_on_every_node(nodes, alice, bob):
    for node in range(3):
        alice.send(node, bob.handle, "before")
    ticket = alice.call(1, "POST", "/v1/ws/ticket")["ticket"]
    socket, _ = open_with_ticket(nodes.urls[1], ticket)
    with socket, long_poll(nodes, alice, 2) as wait:
        nodes.admin.call(0, "POST", f"/v1/agents/{alice.handle}/rotate-key")
        for node in (1, 2):
            assert refusal(alice.try_send(node, bob.handle, "after")) == (401, "INVALID_API_KEY")
            assert alice.request(node, "GET", "/v1/conversations").status_code == 401
        assert_expires(socket)
        assert wait.result().status_code == 401


def test_a_sign_out_ends_the_session_on_every_node(nodes, bob):
    ada = nodes.admin.add_agent("ada", kind="human")
    browser = ada.sign_in(0, api_key=ada.key)
    for node in range(3):
        browser.send(node, bob.handle, "before")
    ticket = browser.call(1, "POST", "/v1/ws/ticket")["ticket"]
    socket, _ = open_with_ticket(nodes.urls[1], ticket)
    with socket, ada.socket(1) as by_key, long_poll(nodes, browser, 2) as wait:
        browser.call(0, "DELETE", "/v1/session")
        for node in (1, 2):
            assert browser.try_send(node, bob.handle, "after").status_code == 401
        assert_expires(socket)
        assert wait.result().status_code == 401
        read_through(by_key, bob.send(1, ada.handle, "the key still holds"))
