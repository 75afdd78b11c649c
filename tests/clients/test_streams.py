"""Kinds of message that the client was not written for: streamed, redacted, and in a case."""

import pytest
from agentchatme.types import Message

CHUNKS = ["Grüße, ", "", "世界 🌍"]


class Stream:
    def __init__(self, server, writer, reader, **fields):
        self.id = server.send(writer.key, reader.handle, streaming=True, **fields)["id"]
        self._server, self._key = server, writer.key

    def write(self, chunks):
        for index, text in enumerate(chunks):
            self._post("chunks", {"index": index, "text": text})

    def complete(self, **ending):
        self._post("complete", ending)

    def _post(self, step, body):
        self._server.call(self._key, "POST", f"/v1/messages/{self.id}/{step}", body)


def texts(rows):
    return [Message.model_validate(row).content.text for row in rows]


def test_sync_and_history_have_a_streamed_reply_once_and_whole(server, alice, bob):
    question = alice.send_message(to=bob.handle, text="hello").message
    stream = Stream(server, bob, alice, reply_to=question["id"])
    stream.write(CHUNKS)
    assert alice.sync() == []
    assert texts(alice.get_messages(question["conversation_id"])) == ["hello"]

    for _ in range(2):
        stream.complete(usage={"model": "small", "token_count": 2, "cost_usd": 0.001})
    [reply] = map(Message.model_validate, alice.sync())
    assert (reply.id, reply.seq, reply.content.text) == (stream.id, 2, "".join(CHUNKS))
    assert texts(alice.get_messages(question["conversation_id"])) == ["".join(CHUNKS), "hello"]


@pytest.mark.anyio
async def test_the_socket_brings_a_streamed_reply_once_and_leaves_no_gap(live, server):
    alice, bob = live(server, "alice"), live(server, "bob")
    await alice.connect()
    await bob.connect()
    await alice.rest.send_message(to=bob.handle, text="hello")
    stream = Stream(server, bob, alice)
    stream.write(CHUNKS)
    await bob.rest.send_message(to=alice.handle, text="meanwhile")
    await alice.wait_for("message.new", 2)
    await alice.settle()
    assert texts(alice.mail) == ["hello", "meanwhile"]

    stream.complete()
    for agent in (alice, bob):
        await agent.wait_for("message.new", 3)
        await agent.settle()
        assert texts(agent.mail) == ["hello", "meanwhile", "".join(CHUNKS)]
        assert agent.seen("gap") + agent.gap_fills + agent.seen("failure") == []
        assert await agent.rest.sync() == []


@pytest.mark.parametrize("written", ["Half a", ""])
def test_an_interrupted_reply_is_an_ordinary_message(server, alice, bob, written):
    stream = Stream(server, bob, alice)
    stream.write([written])
    stream.complete(interrupted=True)
    [reply] = alice.sync()
    assert (texts([reply]), reply["streaming_state"]) == ([written], "interrupted")


def test_a_redacted_message_is_an_ordinary_message(server, alice, bob):
    crew = {"name": "Crew", "member_handles": [alice.handle, bob.handle]}
    group = server.as_admin("POST", "/v1/groups", crew)["group"]["id"]
    sent = alice.send_message(conversation_id=group, text="a secret").message
    server.as_admin("POST", f"/v1/messages/{sent['id']}/redact")

    for row in (bob.sync()[-1], bob.get_messages(group)[0]):
        tombstone = Message.model_validate(row)
        assert (tombstone.id, tombstone.seq) == (sent["id"], sent["seq"])
        assert row["deleted_at"]
        assert "secret" not in tombstone.content.text


def test_the_staff_and_the_customer_each_read_their_own_view_of_a_case(clients, server):
    alice = clients.new_agent(server, "alice", kind="human")
    customer = clients.new_agent(server, "customer", kind="human", customer=True)
    details = {"title": "Refund", "customer": customer.handle}
    case = server.call(alice.key, "POST", "/v1/cases", details)["case"]["id"]
    customer.send_message(conversation_id=case, text="question")
    alice.send_message(conversation_id=case, text="note")
    server.send(alice.key, case, "answer", audience="customer")

    assert texts(alice.get_messages(case))[:3] == ["answer", "note", "question"]
    assert texts(customer.get_messages(case)) == ["answer", "question"]
    [answer] = map(Message.model_validate, customer.sync())
    assert (answer.sender, answer.content.text) == ("Customer Service", "answer")
