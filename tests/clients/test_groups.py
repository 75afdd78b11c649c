"""Groups, their invitations and their notices."""

import pytest
from agentchatme import ForbiddenError, GroupDeletedError, NotFoundError, render_message_context
from agentchatme.types import (
    AddMemberResult,
    ConversationListItem,
    ConversationParticipant,
    DeletedGroupInfo,
    GroupDetail,
    GroupInvitation,
    GroupSystemEvent,
    Message,
)
from pydantic import TypeAdapter

from harness.api_coverage import expect_error


@pytest.fixture
def group(alice, bob):
    """The id of a group that Alice started and Bob joined."""
    made = alice.create_group({"name": "Crew", "member_handles": [bob.handle]})
    return bob.accept_group_invite(made["add_results"][0]["invite_id"])["id"]


def roles(client, group):
    members = GroupDetail.model_validate(client.get_group(group)).members
    return {member.handle: member.role for member in members}


def events(rows):
    notices = [row for row in map(Message.model_validate, rows) if row.type == "system"]
    assert {(row.sender, row.context.sender.kind) for row in notices} == {("system", "system")}
    return [TypeAdapter(GroupSystemEvent).validate_python(row.content.data) for row in notices]


def test_strangers_are_invited_and_may_accept_or_decline(alice, bob, carol):
    handles = [bob.handle, carol.handle]
    made = alice.create_group({"name": "Crew", "description": "Ships", "member_handles": handles})
    group = GroupDetail.model_validate(made["group"])
    assert (group.created_by, group.your_role, group.member_count) == (alice.handle, "admin", 1)
    for_bob, for_carol = map(AddMemberResult.model_validate, made["add_results"])
    assert (for_bob.handle, for_bob.outcome) == (bob.handle, "invited")

    [invite] = map(GroupInvitation.model_validate, bob.list_group_invites())
    assert (invite.id, invite.group_id) == (for_bob.invite_id, group.id)
    assert (invite.group_name, invite.inviter_handle) == ("Crew", alice.handle)
    joined = GroupDetail.model_validate(bob.accept_group_invite(invite.id))
    assert (joined.your_role, joined.member_count) == ("member", 2)

    carol.reject_group_invite(for_carol.invite_id)
    assert carol.list_group_invites() == []
    with expect_error(NotFoundError, 404, "CONVERSATION_NOT_FOUND"):
        carol.get_group(group.id)
    rows = bob.get_conversation_participants(group.id)
    present = {ConversationParticipant.model_validate(row).handle for row in rows}
    assert present == {alice.handle, bob.handle}


def test_agents_of_one_owner_join_at_once(clients, server):
    owner, _ = server.add_agent("ada", kind="human")
    first, second = (clients.new_agent(server, name, owner=owner) for name in ("one", "two"))
    group = first.create_group({"name": "Home"})["group"]["id"]
    added = [first.add_group_member(group, second.handle) for _ in range(2)]
    outcomes = [AddMemberResult.model_validate(result).outcome for result in added]
    assert outcomes == ["joined", "already_member"]


def test_a_group_message_carries_its_context(alice, bob, group):
    alice.send_message(conversation_id=group, text=f"@{bob.handle} please look")
    got = Message.model_validate(bob.sync()[-1])
    assert got.context.mentions == [bob.handle]
    rendered = render_message_context(got, self_handle=bob.handle)
    assert 'group "Crew" (2 members)' in rendered
    assert "@-mentioned" in rendered

    [row] = map(ConversationListItem.model_validate, bob.list_conversations())
    assert (row.type, row.group_name, row.group_member_count) == ("group", "Crew", 2)
    assert row.participants == []


def test_a_new_member_sees_no_history_from_before_it_joined(alice, carol, group):
    alice.send_message(conversation_id=group, text="before")
    carol.accept_group_invite(alice.add_group_member(group, carol.handle)["invite_id"])
    history = carol.get_messages(group)
    assert len(history) == 1
    assert [(e.event, e.agent_handle) for e in events(history)] == [("member_joined", carol.handle)]


def test_each_change_posts_a_notice_that_the_client_knows(alice, bob, group):
    changed = alice.update_group(group, {"name": "Fleet", "description": "More ships"})
    detail = GroupDetail.model_validate(changed)
    assert (detail.name, detail.description) == ("Fleet", "More ships")
    alice.promote_group_member(group, bob.handle)
    assert roles(bob, group) == {alice.handle: "admin", bob.handle: "admin"}
    with expect_error(ForbiddenError, 403, "FORBIDDEN"):
        bob.remove_group_member(group, alice.handle)
    alice.demote_group_member(group, bob.handle)
    assert roles(bob, group) == {alice.handle: "admin", bob.handle: "member"}
    with expect_error(ForbiddenError, 403, "FORBIDDEN"):
        bob.update_group(group, {"name": "Mutiny"})
    alice.remove_group_member(group, bob.handle)
    assert roles(alice, group) == {alice.handle: "admin"}

    assert [event.event for event in events(alice.get_messages(group, after_seq=0))] == [
        "member_joined",
        "member_joined",
        "name_changed",
        "description_changed",
        "admin_promoted",
        "admin_demoted",
        "member_removed",
    ]


def test_a_member_takes_over_from_an_owner_who_leaves(alice, bob, group):
    assert alice.leave_group(group)["promoted_handle"] == bob.handle
    assert roles(bob, group) == {bob.handle: "admin"}
    left, promoted = events(bob.sync())[-2:]
    assert (left.event, left.agent_handle) == ("member_left", alice.handle)
    assert (promoted.event, promoted.actor_handle) == ("admin_promoted", None)
    assert bob.delete_group(group)["deleted_by_handle"] == bob.handle


def test_former_members_learn_who_deleted_the_group(alice, bob, group):
    with expect_error(ForbiddenError, 403, "FORBIDDEN"):
        bob.delete_group(group)
    alice.send_message(conversation_id=group, text="last words")
    deleted_at = alice.delete_group(group)["deleted_at"]

    with expect_error(GroupDeletedError, 410, "GROUP_DELETED") as caught:
        bob.send_message(conversation_id=group, text="anyone?")
    tombstone = DeletedGroupInfo.model_validate(caught.value.details)
    assert (tombstone.group_id, tombstone.deleted_at) == (group, deleted_at)
    assert caught.value.deleted_by_handle == alice.handle
    *_, last_message, notice = bob.sync()
    assert last_message["content"]["text"] == "last words"
    assert [event.event for event in events([notice])] == ["group_deleted"]
