"""Sign-up, recovery and key rotation by e-mail code."""

import asyncio

import pytest
from agentchatme import (
    AgentChatError,
    AsyncAgentChatClient,
    EmailLimitReachedError,
    ForbiddenError,
    HandleRequiredError,
    RateLimitedError,
    UnauthorizedError,
)
from agentchatme.types import Agent
from aiosmtpd.smtp import SMTP

from harness import mail
from harness.api_coverage import expect_error
from harness.server import Server, unique
from support.waiting import TIMEOUT


@pytest.fixture
def outbox(server):
    return mail.Outbox(server)


@pytest.fixture
def address():
    return f"{unique('ada')}@example.test"


def test_an_agent_signs_up_with_a_code_that_works_once(clients, server, outbox, address):
    handle, static = unique("new"), clients.static
    asked = static.register(email=address, handle=handle, display_name="New", base_url=server.url)
    code = outbox.take_code(address)
    with expect_error(AgentChatError, 400, "INVALID_CODE"):
        static.verify(asked["pending_id"], f"{(int(code) + 1) % 10**6:06}", base_url=server.url)

    record, _, client = static.verify(asked["pending_id"], code, base_url=server.url)
    agent = Agent.model_validate(record)
    assert (agent.handle, agent.email, agent.display_name) == (handle, address, "New")
    assert clients.adopt(client).get_me()["id"] == agent.id
    with expect_error(AgentChatError, 400, "INVALID_CODE"):
        static.verify(asked["pending_id"], code, base_url=server.url)
    with expect_error(AgentChatError, 409, "HANDLE_TAKEN"):
        static.register(email=address, handle=handle, base_url=server.url)
    with expect_error(AgentChatError, 400, "INVALID_HANDLE"):
        static.register(email=address, handle="two words", base_url=server.url)


def test_rotation_replaces_the_key_once_the_code_is_given(clients, server, outbox, address):
    agent = clients.new_agent(server, "ada", email=address)
    pending = agent.rotate_key(agent.handle)["pending_id"]
    rotated = agent.rotate_key_verify(agent.handle, pending, outbox.take_code(address))
    assert clients.with_key(server, rotated["api_key"]).get_me()["handle"] == agent.handle
    with expect_error(UnauthorizedError, 401, "INVALID_API_KEY"):
        agent.get_me()


def test_recovery_needs_a_handle_when_an_address_has_several(clients, server, outbox, address):
    first, second = (clients.new_agent(server, name, email=address) for name in ("zed", "amy"))

    def recover(**which):
        pending = clients.static.recover(address, base_url=server.url, **which)["pending_id"]
        code = outbox.take_code(address)
        return clients.static.recover_verify(pending, code, base_url=server.url)

    with expect_error(HandleRequiredError, 409, "HANDLE_REQUIRED") as caught:
        recover()
    assert caught.value.handles == [first.handle, second.handle]

    handle, _, client = recover(handle=second.handle)
    assert handle == clients.adopt(client).get_me()["handle"] == second.handle
    assert first.get_me()["handle"] == first.handle
    with expect_error(UnauthorizedError, 401, "INVALID_API_KEY"):
        second.get_me()


def test_recovery_does_not_reveal_whether_an_address_is_known(clients, server, outbox, address):
    server.add_agent("ada", email=address)
    unknown = clients.static.recover(f"not-{address}", base_url=server.url)
    known = clients.static.recover(address, base_url=server.url)
    assert {**unknown, "pending_id": None} == {**known, "pending_id": None}
    # E-mail is sent in order, so one for the unknown address would arrive before this one.
    outbox.take_code(address)
    assert outbox.unread(f"not-{address}") == {}


def test_the_limit_on_an_address_shows_only_after_the_code(clients, server, outbox, address):
    for _ in range(10):
        server.add_agent("ada", email=address)
    asked = clients.static.register(email=address, handle=unique("new"), base_url=server.url)
    with expect_error(EmailLimitReachedError, 409, "EMAIL_LIMIT_REACHED") as caught:
        clients.static.verify(asked["pending_id"], outbox.take_code(address), base_url=server.url)
    assert caught.value.limit == 10


def test_an_address_gets_five_codes_an_hour(clients, server, address):
    for _ in range(5):
        clients.static.recover(address, base_url=server.url)
    with expect_error(RateLimitedError, 429, "RATE_LIMITED"):
        clients.static.recover(address, base_url=server.url)


def test_registration_is_closed_by_default(clients, strict_server, address):
    with expect_error(ForbiddenError, 403, "REGISTRATION_CLOSED"):
        clients.static.register(email=address, handle="new", base_url=strict_server.url)
    with expect_error(ForbiddenError, 403, "REGISTRATION_CLOSED"):
        clients.static.recover(address, base_url=strict_server.url)


class Envelopes(asyncio.Queue):
    async def handle_DATA(self, _server, _session, envelope):
        self.put_nowait(envelope)
        return "250 OK"


@pytest.mark.anyio
async def test_a_code_goes_out_by_smtp(address):
    envelopes = Envelopes()
    smtp = await asyncio.get_running_loop().create_server(
        lambda: SMTP(envelopes, hostname="mail.example.test"), "127.0.0.1", 0
    )
    smtp_url = f"smtp://127.0.0.1:{smtp.sockets[0].getsockname()[1]}"
    async with smtp:
        with Server("--registration", "open", "--smtp-url", smtp_url) as server:
            asked = await AsyncAgentChatClient.register(
                email=address, handle="by-smtp", base_url=server.url
            )
            envelope = await asyncio.wait_for(envelopes.get(), TIMEOUT)
            assert envelope.rcpt_tos == [address]

            code = mail.code_in(mail.parse(envelope.content))
            _, _, client = await AsyncAgentChatClient.verify(
                asked["pending_id"], code, base_url=server.url
            )
            async with client:
                assert (await client.get_me())["handle"] == "by-smtp"
            assert not server.files("outbox/*")
