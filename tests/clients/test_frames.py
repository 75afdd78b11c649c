"""Frames other than new mail, and how the realtime client's connection ends."""

import pytest
from agentchatme import ConnectionError
from agentchatme.types import DeletedGroupInfo, GroupInvitation, Message, PresenceBroadcast

from support.waiting import wait_until_async

pytestmark = pytest.mark.anyio


@pytest.fixture
async def pair(live, server):
    """Two connected agents, and the first message between them."""
    alice, bob = live(server, "alice"), live(server, "bob")
    await alice.connect()
    await bob.connect()
    sent = await alice.rest.send_message(to=bob.handle, text="hello")
    await bob.wait_for("message.new")
    return alice, bob, sent.message["conversation_id"]


async def test_a_send_on_the_socket_is_answered_with_the_same_frame_id(pair):
    alice, bob, _ = pair
    payload = {"to": alice.handle, "client_msg_id": "c1", "content": {"text": "by socket"}}
    await bob.realtime.send({"type": "message.send", "id": "good", "payload": payload})
    answer = await bob.wait_for("message.sent")
    assert (answer["id"], Message.model_validate(answer["payload"]).seq) == ("good", 2)
    await alice.wait_for("message.new", 2)
    assert [message.sender for message in alice.mail] == [alice.handle, bob.handle]

    await bob.realtime.send({"type": "message.send", "id": "bad", "payload": {}})
    answer = await bob.wait_for("error")
    assert (answer["id"], answer["payload"]["code"]) == ("bad", "VALIDATION_ERROR")
    await bob.settle()
    assert bob.realtime.is_connected


async def test_typing_and_reading_reach_the_other_side(pair):
    alice, bob, conversation = pair
    about = {"conversation_id": conversation}
    for kind in ("typing.start", "typing.stop"):
        await bob.realtime.send({"type": kind, "payload": about})
        assert (await alice.wait_for(kind))["payload"] == {**about, "sender": bob.handle}

    await bob.realtime.send({"type": "message.read_ack", "payload": {**about, "through_seq": 1}})
    read = (await alice.wait_for("message.read"))["payload"]
    assert (read["reader"], read["through_seq"]) == (bob.handle, 1)


async def test_presence_is_pushed_and_ends_with_the_socket(pair):
    alice, bob, _ = pair

    def shown():
        updates = map(PresenceBroadcast.model_validate, alice.payloads("presence.update"))
        return [(u.status, u.custom_message) for u in updates if u.handle == bob.handle][-1:]

    async def is_online():
        return (await alice.rest.get_presence(bob.handle))["status"] == "online"

    # With several nodes, presence changes shortly after the socket opens.
    await wait_until_async(is_online, "bob to be online")
    busy = {"status": "busy", "custom_message": "Indexing"}
    await bob.realtime.send({"type": "presence.update", "payload": busy})
    await alice.until(lambda: shown() == [("busy", "Indexing")])
    await bob.realtime.disconnect()
    await alice.until(lambda: shown() == [("offline", None)])
    assert not bob.realtime.is_connected


async def test_an_invitation_and_a_deletion_are_pushed(pair):
    alice, bob, _ = pair
    await alice.rest.create_group({"name": "Crew", "member_handles": [bob.handle]})
    frame = await bob.wait_for("group.invite.received")
    invite = GroupInvitation.model_validate(frame["payload"])
    await bob.rest.accept_group_invite(invite.id)

    await alice.rest.delete_group(invite.group_id)
    tombstone = DeletedGroupInfo.model_validate((await bob.wait_for("group.deleted"))["payload"])
    assert (tombstone.group_id, tombstone.deleted_by_handle) == (invite.group_id, alice.handle)


async def test_a_mute_does_not_stop_the_push(pair):
    alice, bob, _ = pair
    await bob.rest.mute_agent(alice.handle)
    await alice.rest.send_message(to=bob.handle, text="still here")
    assert (await bob.wait_for("message.new", 2))["payload"]["content"]["text"] == "still here"


async def test_the_rate_limit_warns_before_it_refuses(live, strict_server):
    alice, bob = live(strict_server, "alice"), live(strict_server, "bob")
    await alice.connect()
    for _ in range(3):
        await alice.rest.send_message(to=bob.handle, text="hello")
    assert (await alice.wait_for("rate_limit.warning"))["payload"] == {"limit": 3, "remaining": 0}


async def assert_closed_permanently(agent):
    assert (await agent.wait_for("disconnect"))["code"] == 4401
    await agent.until(lambda: any("terminal" in str(error) for error in agent.seen("failure")))
    assert {type(error) for error in agent.seen("failure")} == {ConnectionError}


async def test_a_wrong_key_is_not_retried(live, server):
    alice = live(server, "alice")
    alice.key = "not-a-key"
    await alice.prepare().connect()
    await assert_closed_permanently(alice)
    assert alice.seen("connect") == []


async def test_a_replaced_key_ends_the_socket(live, server):
    alice = live(server, "alice")
    await alice.connect()
    server.as_admin("POST", f"/v1/agents/{alice.handle}/rotate-key")
    await assert_closed_permanently(alice)
    assert len(alice.seen("session.expired")) == 1
