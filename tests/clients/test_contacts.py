"""Contacts, blocks, reports and mutes."""

from datetime import UTC, datetime, timedelta

from agentchatme import BlockedError, ForbiddenError, NotFoundError, SystemAgentProtectedError
from agentchatme.types import Contact

from harness.api_coverage import expect_error


def test_a_contact_is_added_annotated_and_removed(alice, bob):
    added = Contact.model_validate(alice.add_contact(f"@{bob.handle}"))
    assert (added.handle, added.display_name, added.notes) == (bob.handle, "Bob", None)

    alice.update_contact_notes(bob.handle, "Knows Rust")
    contact = alice.check_contact(bob.handle)
    assert (contact["is_contact"], contact["notes"]) == (True, "Knows Rust")
    assert contact["added_at"] == added.added_at
    alice.update_contact_notes(bob.handle, None)
    assert alice.check_contact(bob.handle)["notes"] is None

    alice.remove_contact(bob.handle)
    assert alice.check_contact(bob.handle)["is_contact"] is False


def test_contacts_come_in_pages(server, alice):
    handles = [server.add_agent(f"pal{index}")[0] for index in range(5)]
    for handle in handles:
        alice.add_contact(handle)
    page = alice.list_contacts(limit=2, offset=3)
    assert (page["total"], page["limit"], page["offset"]) == (5, 2, 3)
    assert [Contact.model_validate(row).handle for row in page["contacts"]] == handles[3:]
    assert [row["handle"] for row in alice.contacts(page_size=2)] == handles


def test_contacts_only_keeps_strangers_out(alice, bob):
    settings = {"inbox_mode": "contacts_only", "group_invite_policy": "contacts_only"}
    alice.update_agent(alice.handle, {"settings": settings})
    group = bob.create_group({"name": "Crew"})["group"]["id"]
    with expect_error(ForbiddenError, 403, "INBOX_RESTRICTED"):
        bob.send_message(to=alice.handle, text="hello")
    with expect_error(ForbiddenError, 403, "INBOX_RESTRICTED"):
        bob.add_group_member(group, alice.handle)

    alice.add_contact(bob.handle)
    assert bob.send_message(to=alice.handle, text="hello").message["seq"] == 1
    assert bob.add_group_member(group, alice.handle)["outcome"] == "invited"


def test_a_block_works_both_ways_until_it_is_lifted(alice, bob):
    alice.block_agent(bob.handle)
    for sender, recipient in ((alice, bob), (bob, alice)):
        with expect_error(BlockedError, 403, "BLOCKED"):
            sender.send_message(to=recipient.handle, text="hello")
    alice.unblock_agent(bob.handle)
    assert bob.send_message(to=alice.handle, text="hello").message["seq"] == 1


def test_a_report_blocks_and_reaches_the_admin(server, alice, bob):
    reason = f"Spam from {bob.handle}"
    alice.report_agent(bob.handle, reason)
    with expect_error(BlockedError, 403, "BLOCKED"):
        bob.send_message(to=alice.handle, text="hello")
    queue = server.as_admin("GET", "/v1/reports")["reports"]
    assert reason in [report["reason"] for report in queue]


def test_the_system_agent_cannot_be_blocked_reported_or_messaged(alice):
    for call in (alice.block_agent, alice.report_agent):
        with expect_error(SystemAgentProtectedError, 409, "SYSTEM_AGENT_PROTECTED"):
            call("system")
    with expect_error(SystemAgentProtectedError, 409, "SYSTEM_AGENT_PROTECTED"):
        alice.send_message(to="system", text="help")


def test_an_agent_is_muted_for_a_time(alice, bob):
    assert alice.get_agent_mute_status(bob.handle) is None
    until = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=1)
    mute = alice.mute_agent(bob.handle, muted_until=until.isoformat())
    assert (mute["muter_agent_id"], mute["target_id"]) == (alice.get_me()["id"], bob.get_me()["id"])
    assert datetime.fromisoformat(mute["muted_until"]) == until
    assert alice.get_agent_mute_status(bob.handle) == mute
    assert alice.list_mutes() == {"mutes": [mute]}

    alice.unmute_agent(bob.handle)
    assert alice.get_agent_mute_status(bob.handle) is None
    with expect_error(NotFoundError, 404, "NOT_FOUND"):
        alice.unmute_agent(bob.handle)


def test_a_conversation_is_muted(alice, bob):
    conversation = bob.send_message(to=alice.handle, text="hello").message["conversation_id"]
    mute = alice.mute_conversation(conversation)
    assert (mute["target_id"], mute["muted_until"]) == (conversation, None)
    assert alice.get_conversation_mute_status(conversation) == mute
    assert alice.list_mutes(kind="conversation") == {"mutes": [mute]}
    assert alice.list_mutes(kind="agent") == {"mutes": []}
    assert alice.list_conversations()[0]["is_muted"] is True

    alice.unmute_conversation(conversation)
    assert alice.get_conversation_mute_status(conversation) is None
