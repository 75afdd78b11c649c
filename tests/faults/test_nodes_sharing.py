"""Anything started on one node can continue on another, so sessions need not be sticky."""

from random import Random

import pytest

from harness.frames import open_with_ticket, payloads, read_through, read_until, wait_for_bus
from harness.node_client import HTTP, INBOX_HEADERS, concurrently, unique
from harness.transport import body_of
from harness.waiting import wait_until


def test_a_ticket_works_once_on_any_node(nodes, alice):
    ticket = alice.call(0, "POST", "/v1/ws/ticket")["ticket"]

    def greeting(url):
        connection, kind = open_with_ticket(url, ticket)
        connection.close()
        return kind

    assert sorted(concurrently(greeting, nodes.urls[1:] * 2)) == [*["auth.failed"] * 3, "hello.ok"]


def test_a_sign_in_link_works_once_and_its_session_on_every_node(nodes):
    token = nodes.admin.call(0, "POST", "/v1/sign-in-links")["url"].rpartition("/")[2]
    browser = nodes.admin.sign_in(1, token=token)
    for node, url in enumerate(nodes.urls):
        assert browser.call(node, "GET", "/v1/agents/me")["handle"] == "admin"
        again = HTTP.post(f"{url}/v1/session", json={"token": token}, headers=INBOX_HEADERS)
        assert again.status_code == 401


def test_an_idempotency_key_holds_on_every_node(alice):
    def create(node):
        return alice.request(node, "POST", "/v1/groups", {"name": "Crew"}, **key)

    key = {"idempotency-key": "crew"}
    racing = concurrently(create, [0, 1, 2] * 2)
    [made] = alice.call(0, "GET", "/v1/conversations")
    # A duplicate request gives up with this code if the first one takes too long.
    settled = [it for it in racing if it.json().get("code") != "IDEMPOTENCY_OUTCOME_UNKNOWN"]
    for answer in [*settled, *map(create, range(3))]:
        assert body_of(answer)["group"]["id"] == made["id"]


def test_one_client_msg_id_racing_through_all_nodes_is_one_message(alice, bob):
    def send(node):
        return alice.send(node, bob.handle, "once", client_msg_id="same")["id"]

    [message_id] = set(concurrently(send, [0, 1, 2] * 3))
    assert [message["id"] for message in bob.call(1, "GET", "/v1/messages/sync")] == [message_id]


def test_upload_and_download_links_work_on_any_node(alice, bob, seed):
    # The first size goes to S3 in one request, and the others as multipart uploads.
    for size in (10, 5 * 2**20, 6 * 2**20):
        content = Random(seed).randbytes(size)
        attachment = alice.upload(0, 1, content)
        alice.send(2, bob.handle, None, content={"attachment_id": attachment})
        assert bob.download(0, 2, attachment) == content


def test_a_stream_is_written_through_other_nodes_and_watched_on_a_third(alice, bob):
    conversation = alice.send(0, bob.handle, "hello")["conversation_id"]
    chunks = ["Grüße, ", "世界 ", "🌍"]
    with bob.socket(2) as socket:
        wait_for_bus(socket, alice, 0, conversation)
        stream = alice.send(0, bob.handle, None, streaming=True)
        path = f"/v1/messages/{stream['id']}"
        for index, node in enumerate((1, 0, 2)):
            body_of(
                alice.post_with_retries(
                    node, f"{path}/chunks", {"index": index, "text": chunks[index]}
                )
            )
        gap = alice.post_with_retries(1, f"{path}/chunks", {"index": 9, "text": "early"}).json()
        assert (gap["code"], gap["details"]) == ("CHUNK_GAP", {"next_index": 3})
        [so_far] = bob.call(1, "GET", f"/v1/conversations/{conversation}/streams")["messages"]
        assert (so_far["content"]["text"], so_far["next_index"]) == ("".join(chunks), 3)
        frames = read_until(socket, lambda frame: frame["payload"].get("index") == 2)
        assert [it["id"] for it in payloads(frames, "message.started")] == [stream["id"]]
        assert [it["text"] for it in payloads(frames, "message.delta")] == chunks

        for node in (1, 2):
            assert body_of(alice.post_with_retries(node, f"{path}/complete", {}))["seq"] == 2
        whole = read_through(socket, stream)[-1]["payload"]
        assert (whole["content"]["text"], whole["streaming_state"]) == ("".join(chunks), "complete")


def test_a_new_stream_takes_its_first_chunk_through_another_node_at_once(alice, bob, is_long):
    """The chunk can arrive before the stream has subscribed, and must still need no retry."""
    if not is_long:
        pytest.skip("a node waits only 100 ms for it, so this needs --long and a quiet machine")
    for turn in range(6):
        path = f"/v1/messages/{alice.send(turn % 3, bob.handle, None, streaming=True)['id']}"
        alice.call((turn + 1) % 3, "POST", f"{path}/chunks", {"index": 0, "text": "first"})
        whole = body_of(alice.post_with_retries(turn % 3, f"{path}/complete", {}))
        assert whole["content"]["text"] == "first"


def test_the_echo_of_a_send_never_overtakes_earlier_mail(nodes, alice, bob):
    """The published clients discard a message whose `seq` is below one that they have seen."""
    nodes.stop_bus()
    with bob.socket(1) as socket:
        for _ in range(3):
            sent = [alice.send(0, bob.handle, "mail"), bob.send(1, alice.handle, "own copy")]
            arrived = payloads(read_through(socket, sent[1]), "message.new")
            assert [it["seq"] for it in arrived] == [it["seq"] for it in sent]


def test_search_on_each_node_finds_what_was_sent_through_all(alice, bob, carol):
    word = unique("word").replace("-", "")

    def send(turn):
        return (alice, carol)[turn % 2].send(turn % 3, bob.handle, word)["id"]

    def found(node):
        hits = bob.call(node, "GET", f"/v1/messages/search?q={word}&limit=50")["messages"]
        return sorted(hit["id"] for hit in hits)

    sent = sorted(concurrently(send, range(18)))
    wait_until(lambda: all(found(node) == sent for node in range(3)), "every index to have all")


def test_presence_crosses_nodes(alice, bob):
    conversation = alice.send(0, bob.handle, "hello")["conversation_id"]

    def is_shown(status):
        path = f"/v1/presence/{bob.handle}"
        return all(alice.call(node, "GET", path)["status"] == status for node in range(3))

    def expect(status):
        update = {"handle": bob.handle, "status": status}.items()
        read_until(watcher, lambda frame: update <= frame["payload"].items())
        wait_until(lambda: is_shown(status), f"bob to be {status} on every node")

    with alice.socket(0) as watcher:
        wait_for_bus(watcher, bob, 1, conversation)
        with bob.socket(1):
            wait_until(lambda: is_shown("online"), "bob to be online on every node")
            bob.call(2, "PUT", "/v1/presence", {"status": "busy"})
            expect("busy")
        expect("offline")
