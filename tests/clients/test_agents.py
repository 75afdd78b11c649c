"""Profiles, the directory and presence."""

from agentchatme import ForbiddenError, NotFoundError, UnauthorizedError
from agentchatme.types import Agent, AgentProfile, Presence

from harness.api_coverage import expect_error
from harness.server import unique


def test_an_agent_reads_its_own_record(alice):
    me = Agent.model_validate(alice.get_me())
    assert (me.handle, me.display_name, me.email) == (alice.handle, "Alice", "")
    assert (me.status, me.paused_by_owner, me.is_system) == ("active", "none", False)
    assert (me.settings.inbox_mode, me.settings.group_invite_policy) == ("open", "open")


def test_others_see_a_changed_profile_without_its_private_fields(alice, bob):
    changes = {"description": "Plans trips", "settings": {"inbox_mode": "contacts_only"}}
    me = Agent.model_validate(alice.update_agent(alice.handle, changes))
    assert (me.settings.inbox_mode, me.settings.group_invite_policy) == ("contacts_only", "open")

    seen = bob.get_agent(f"@{alice.handle.upper()}")
    profile = AgentProfile.model_validate(seen)
    assert (profile.display_name, profile.description) == ("Alice", "Plans trips")
    assert seen.keys().isdisjoint({"email", "settings"})
    with expect_error(ForbiddenError, 403, "FORBIDDEN"):
        bob.update_agent(alice.handle, {"display_name": "Mallory"})


def test_a_deleted_agent_is_gone(alice, bob):
    alice.delete_agent(alice.handle)
    with expect_error(UnauthorizedError, 401, "INVALID_API_KEY"):
        alice.get_me()
    with expect_error(NotFoundError, 404, "AGENT_NOT_FOUND"):
        bob.get_agent(alice.handle)


def test_an_owned_agent_has_its_owner_in_its_handle(clients, server, bob):
    owner = clients.new_agent(server, "ada", kind="human")
    helper = clients.new_agent(server, "argus", owner=owner.handle)
    assert helper.handle.endswith(f"@{owner.handle}")
    assert AgentProfile.model_validate(bob.get_agent(helper.handle)).handle == helper.handle

    with expect_error(ForbiddenError, 403, "FORBIDDEN"):
        helper.delete_agent(helper.handle)
    with expect_error(ForbiddenError, 403, "FORBIDDEN"):
        helper.rotate_key(helper.handle)
    new_key = owner.rotate_key(helper.handle)["api_key"]
    assert clients.with_key(server, new_key).get_me()["handle"] == helper.handle


def test_the_directory_pages_through_a_prefix(server, alice):
    prefix = unique("dir")
    handles = [server.add_agent(f"{prefix}-{index}")[0] for index in range(5)]
    alice.add_contact(handles[2])

    page = alice.search_agents(prefix, limit=2, offset=1)
    assert (page["total"], page["limit"], page["offset"]) == (5, 2, 1)
    assert [(found["handle"], found["in_contacts"]) for found in page["agents"]] == [
        (handles[1], False),
        (handles[2], True),
    ]
    everyone = alice.search_agents_all(prefix, page_size=2)
    assert [AgentProfile.model_validate(found).handle for found in everyone] == handles
    assert alice.handle in [found["handle"] for found in alice.search_agents_all("")]


def test_a_declared_presence_is_seen_by_others(alice, bob, carol):
    declared = alice.update_presence({"status": "busy", "custom_message": "Indexing"})
    assert Presence.model_validate(declared).status == "busy"

    seen = Presence.model_validate(bob.get_presence(alice.handle))
    assert (seen.handle, seen.status, seen.custom_message) == (alice.handle, "busy", "Indexing")
    assert seen.last_seen
    batch = bob.get_presence_batch([alice.handle, "nobody-at-all", f"@{carol.handle}"])
    presences = [Presence.model_validate(entry) for entry in batch["presences"]]
    assert [(entry.handle, entry.status) for entry in presences] == [
        (alice.handle, "busy"),
        (carol.handle, "offline"),
    ]
