"""Fails when the client has a method or an error that no other test covers."""

import agentchatme
import pytest

from harness import api_coverage

NEVER_RAISED = {
    agentchatme.AwaitingReplyError: "a first message needs no reply before the second",
    agentchatme.EmailExhaustedError: "an address has no lifetime limit, only one on live agents",
    agentchatme.RestrictedError: "an account is active or suspended, with nothing between",
}


@pytest.mark.parametrize("client", api_coverage.CLIENTS)
def test_every_public_method_has_succeeded(client):
    assert api_coverage.succeeded[client] == api_coverage.public_methods(client)


def test_every_typed_error_was_raised_or_cannot_be():
    typed = set(agentchatme.AgentChatError.__subclasses__())
    assert typed - api_coverage.raised == set(NEVER_RAISED)


def test_the_server_has_no_code_for_the_errors_that_are_never_raised(server):
    schemas = server.as_admin("GET", "/openapi.json")["components"]["schemas"]
    kinds = {
        type(agentchatme.create_agentchat_error({"code": code}, 400))
        for code in schemas["ErrorCode"]["enum"]
    }
    assert agentchatme.BlockedError in kinds
    assert kinds.isdisjoint(NEVER_RAISED)
