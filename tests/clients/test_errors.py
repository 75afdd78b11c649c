"""Limits, account states and failures, as the client's typed errors."""

import pydantic
import pytest
from agentchatme import (
    AgentChatError,
    ConnectionError,
    ForbiddenError,
    NotFoundError,
    RateLimitedError,
    RecipientBackloggedError,
    ServerError,
    SuspendedError,
    UnauthorizedError,
    ValidationError,
    last_sync_delivery_id,
)
from agentchatme._client import CallOptions
from agentchatme.types import Agent, Message

from harness.api_coverage import expect_error
from harness.server import Server


def test_an_unknown_key_is_unauthorized(clients, server):
    with expect_error(UnauthorizedError, 401, "INVALID_API_KEY"):
        clients.with_key(server, "not-a-key").get_me()


def test_a_bad_send_says_what_is_wrong(alice, bob):
    with expect_error(ValidationError, 400, "VALIDATION_ERROR") as caught:
        alice.send_message(to=bob.handle)
    assert "content" in str(caught.value)
    with expect_error(ValidationError, 400, "VALIDATION_ERROR"):
        alice.send_message(to=bob.handle, text="I am the server", type="system")
    with expect_error(NotFoundError, 404, "AGENT_NOT_FOUND"):
        alice.send_message(to="nobody-at-all", text="hello")
    with expect_error(AgentChatError, 400, "BODY_TOO_LONG"):
        alice.send_message(to=bob.handle, text="x" * 32_001)
    assert bob.sync() == []


def test_an_idempotency_key_is_for_one_request(alice):
    key = CallOptions(idempotency_key="make-crew")
    alice.create_group({"name": "Crew"}, key)
    with expect_error(AgentChatError, 422, "IDEMPOTENCY_KEY_REUSED"):
        alice.create_group({"name": "Another crew"}, key)


def test_a_suspended_agent_can_only_read_its_own_record(server, alice, bob):
    server.as_admin("PATCH", f"/v1/agents/{alice.handle}", {"status": "suspended"})
    with expect_error(SuspendedError, 403, "AGENT_SUSPENDED"):
        alice.send_message(to=bob.handle, text="hello")
    assert Agent.model_validate(alice.get_me()).status == "suspended"


def test_a_paused_agent_cannot_send(server, alice, bob):
    server.as_admin("PATCH", f"/v1/agents/{alice.handle}", {"paused_by_owner": "send"})
    with expect_error(ForbiddenError, 403, "AGENT_PAUSED_BY_OWNER"):
        alice.send_message(to=bob.handle, text="hello")
    assert Agent.model_validate(alice.get_me()).paused_by_owner == "send"


def test_the_rate_limit_says_how_long_to_wait(clients, strict_server):
    alice, bob = (clients.new_agent(strict_server, name) for name in ("alice", "bob"))
    for _ in range(3):
        alice.send_message(to=bob.handle, text="hello")
    with expect_error(RateLimitedError, 429, "RATE_LIMITED") as caught:
        alice.send_message(to=bob.handle, text="one too many")
    assert 0 < caught.value.retry_after_ms <= 60_000


def test_a_backlog_warns_then_refuses_then_clears(clients, strict_server):
    bob, warnings = clients.new_agent(strict_server, "bob"), []

    def send():
        # A new sender each time, to avoid the rate limit.
        _, key = strict_server.add_agent("sender")
        sender = clients.with_key(strict_server, key, on_backlog_warning=warnings.append)
        return sender.send_message(to=bob.handle, text="hello").backlog_warning

    assert [send() for _ in range(4)] == [None, *warnings]
    assert [(warning.recipient_handle, warning.undelivered_count) for warning in warnings] == [
        (bob.handle, count) for count in (2, 3, 4)
    ]
    with expect_error(RecipientBackloggedError, 429, "RECIPIENT_BACKLOGGED") as caught:
        send()
    assert (caught.value.recipient_handle, caught.value.undelivered_count) == (bob.handle, 4)

    bob.sync_ack(last_sync_delivery_id(bob.sync()))
    assert send() is None


def test_broken_storage_is_a_server_error_and_a_stopped_server_a_connection_error(clients):
    with Server() as server:
        alice = clients.new_agent(server, "alice")
        server.break_storage()
        with expect_error(ServerError, 503, "STORAGE_UNAVAILABLE"):
            alice.set_avatar(alice.handle, b"GIF89a\x01\x00\x01\x00")
        server.halt()
        with pytest.raises(ConnectionError):
            alice.get_me()


@pytest.mark.anyio
async def test_an_expired_delivery_is_reported_with_a_status_that_the_model_lacks(live):
    with Server("--delivery-ttl", "1s") as server:
        alice, bob = live(server, "alice"), live(server, "bob")
        await alice.connect()
        sent = (await alice.rest.send_message(to=bob.handle, text="hello")).message
        await alice.wait_for("message.new", 2)
        data = {"event": "delivery_failed", "message_id": sent["id"], "recipient": bob.handle}
        assert (alice.mail[1].sender, alice.mail[1].content.data) == ("system", data)

        row = (await alice.rest.get_messages(sent["conversation_id"], after_seq=0))[0]
        assert row["status"] == "expired"
        with pytest.raises(pydantic.ValidationError, match="status"):
            Message.model_validate(row)
