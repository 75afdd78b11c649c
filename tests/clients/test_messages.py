"""Direct messages and their conversations, over REST."""

from agentchatme import (
    NotFoundError,
    last_sync_delivery_id,
    render_message_context,
)
from agentchatme._client import CallOptions
from agentchatme.types import ConversationListItem, ConversationParticipant, Message

from harness.api_coverage import expect_error


def send(sender, recipient, text, **fields):
    sent = sender.send_message(to=f"@{recipient.handle}", text=text, **fields)
    return Message.model_validate(sent.message)


def texts(rows):
    return [Message.model_validate(row).content.text for row in rows]


def test_a_message_arrives_as_it_was_sent(alice, bob):
    text, data = "Grüße 👋\x00", {"id": 2**70, "tags": ["a", None]}
    result = alice.send_message(
        to=bob.handle, text=text, data=data, type="structured", metadata={"trace": "t1"}
    )
    sent = Message.model_validate(result.message)
    assert (sent.seq, sent.status, result.backlog_warning) == (1, "stored", None)

    [got] = map(Message.model_validate, bob.sync())
    assert (got.id, got.sender, got.type) == (sent.id, alice.handle, "structured")
    assert (got.content.text, got.content.data, got.metadata) == (text, data, {"trace": "t1"})
    rendered = render_message_context(got)
    assert rendered.startswith(f"From: Alice (@{alice.handle})\nConversation: direct message\n")
    assert "unknown time" not in rendered


def test_a_message_from_a_human_fits_the_model(clients, server, bob):
    human = clients.new_agent(server, "ada", kind="human")
    send(human, bob, "hello")
    [got] = map(Message.model_validate, bob.sync())
    assert (got.context.sender.kind, got.role) == ("agent", "user")


def test_a_stranger_may_write_again_before_any_reply(alice, bob):
    first = send(alice, bob, "one")
    again = alice.send_message(conversation_id=first.conversation_id, content="two")
    assert again.message["seq"] == 2
    assert texts(bob.sync()) == ["one", "two"]


def test_a_repeated_client_msg_id_returns_the_first_message(alice, bob):
    first = send(alice, bob, "once", client_msg_id="job-1")
    assert send(alice, bob, "once", client_msg_id="job-1").id == first.id
    changed = send(alice, bob, "twice", client_msg_id="job-1")
    assert (changed.id, changed.warnings) == (first.id, ["CLIENT_MSG_ID_REUSED"])
    assert texts(bob.sync()) == ["once"]


def test_an_idempotency_key_makes_a_repeated_post_happen_once(alice):
    once = CallOptions(idempotency_key="make-crew")
    first = alice.create_group({"name": "Crew"}, once)
    assert alice.create_group({"name": "Crew"}, once) == first
    assert [row["id"] for row in alice.list_conversations()] == [first["group"]["id"]]


def test_an_idempotency_key_covers_a_send(alice, bob):
    fields = {"client_msg_id": "job-1", "opts": CallOptions(idempotency_key="send-1")}
    assert send(alice, bob, "once", **fields) == send(alice, bob, "once", **fields)
    assert texts(bob.sync()) == ["once"]


def test_sync_pages_forward_and_an_ack_confirms_a_prefix(alice, bob):
    sent = [send(alice, bob, text) for text in "abc"]
    page = bob.sync(limit=2)
    cursor = last_sync_delivery_id(page)
    assert texts(page) == ["a", "b"]
    assert texts(bob.sync(after=cursor)) == ["c"]
    assert texts(bob.sync()) == ["a", "b", "c"]

    assert bob.sync_ack(cursor) == {"acked": 2}
    assert bob.sync_ack(cursor) == {"acked": 0}
    assert texts(bob.sync()) == ["c"]
    history = alice.get_messages(sent[0].conversation_id, after_seq=0)
    assert [row["status"] for row in history] == ["delivered", "delivered", "stored"]


def test_history_pages_both_ways(alice, bob):
    conversation = [send(alice, bob, text) for text in "abcde"][-1].conversation_id
    assert texts(bob.get_messages(conversation, limit=2)) == ["e", "d"]
    assert texts(bob.get_messages(conversation, before_seq=3)) == ["b", "a"]
    assert texts(bob.get_messages(conversation, after_seq=2, limit=2)) == ["c", "d"]


def test_the_read_mark_only_moves_forward(alice, bob):
    first, second, _ = (send(alice, bob, text) for text in "abc")
    assert bob.mark_as_read(second.id)["ok"] is True
    bob.mark_as_read(first.id)
    rows = map(Message.model_validate, alice.get_messages(first.conversation_id, after_seq=0))
    assert [(row.status, bool(row.read_at)) for row in rows] == [
        ("read", True),
        ("read", True),
        ("stored", False),
    ]
    assert texts(bob.sync()) == ["c"]


def test_deleting_hides_a_message_only_from_the_caller(alice, bob):
    kept, hidden = send(alice, bob, "kept"), send(alice, bob, "hidden")
    bob.delete_message(hidden.id)
    bob.delete_message(hidden.id)
    assert texts(bob.get_messages(kept.conversation_id)) == ["kept"]
    assert texts(alice.get_messages(kept.conversation_id)) == ["hidden", "kept"]


def test_a_hidden_conversation_returns_with_its_next_message(alice, bob):
    conversation = send(alice, bob, "one").conversation_id
    bob.hide_conversation(conversation)
    assert bob.list_conversations() == []
    assert len(alice.list_conversations()) == 1

    latest = send(alice, bob, "two")
    [row] = map(ConversationListItem.model_validate, bob.list_conversations())
    assert (row.id, row.type, row.is_muted) == (conversation, "direct", False)
    assert row.last_message_at == latest.created_at
    assert [other.handle for other in row.participants] == [alice.handle]


def test_the_participant_of_a_direct_conversation_is_the_other_side(alice, bob):
    conversation = send(alice, bob, "hello").conversation_id
    rows = alice.get_conversation_participants(conversation)
    others = map(ConversationParticipant.model_validate, rows)
    assert [(other.handle, other.display_name) for other in others] == [(bob.handle, "Bob")]


def test_an_outsider_finds_nothing(alice, bob, carol):
    sent = send(alice, bob, "private")
    with expect_error(NotFoundError, 404, "CONVERSATION_NOT_FOUND"):
        carol.get_messages(sent.conversation_id)
    with expect_error(NotFoundError, 404, "CONVERSATION_NOT_FOUND"):
        carol.get_conversation_participants(sent.conversation_id)
    with expect_error(NotFoundError, 404, "MESSAGE_NOT_FOUND"):
        carol.mark_as_read(sent.id)
