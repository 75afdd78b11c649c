"""Mail through the realtime client: once, in order, and across reconnects."""

import asyncio
import signal

import pytest

from harness.server import NODES, Server

pytestmark = pytest.mark.anyio

# With these options the client neither drops duplicates nor fetches missing messages, so the
# handlers get exactly what the server pushed.
NO_RECOVERY = {"client": None, "dedup_cache_size": 0}


def texts(agent):
    return [message.content.text for message in agent.mail]


async def send_alternately(alice, bob):
    for turn in range(50):
        for sender, recipient in ((alice, bob), (bob, alice)):
            text = f"{sender.handle} {turn}"
            await sender.rest.send_message(to=recipient.handle, text=text)
            await recipient.until(lambda who=recipient, text=text: texts(who)[-1:] == [text])


async def send_concurrently(alice, bob):
    async def talk(sender, recipient):
        for turn in range(50):
            await sender.rest.send_message(to=recipient.handle, text=f"{sender.handle} {turn}")

    await asyncio.gather(talk(alice, bob), talk(bob, alice))


@pytest.mark.parametrize("exchange", [send_alternately, send_concurrently])
@pytest.mark.parametrize("options", [{}, NO_RECOVERY], ids=["default", "no-recovery"])
async def test_offline_mail_comes_once_and_then_100_messages_flow(live, server, options, exchange):
    alice = live(server, "alice")
    # Mail from another node can overtake the echo of the agent's own message.
    bob = live(server, "bob", same_node_as=alice.key if exchange is send_concurrently else None)
    await alice.rest.send_message(to=bob.handle, text="while you were out")
    await bob.connect(**options)
    assert texts(bob) == ["while you were out"]
    assert await bob.rest.sync() == []

    await alice.connect(**options)
    await exchange(alice, bob)
    for agent, first in ((alice, 2), (bob, 1)):
        await agent.until(lambda agent=agent: agent.mail and agent.mail[-1].seq == 101)
        await agent.settle()
        assert [message.seq for message in agent.mail] == list(range(first, 102))
        for sender in (alice, bob):
            said = [text for text in texts(agent) if text.startswith(sender.handle)]
            assert said == [f"{sender.handle} {turn}" for turn in range(50)]
        assert (agent.seen("gap"), agent.gap_fills, agent.seen("failure")) == ([], [], [])
        assert await agent.rest.sync() == []


@pytest.mark.skipif(NODES == 1, reason="on one node, the test above covers this")
async def test_concurrent_senders_on_different_nodes_get_all_their_mail(live, server):
    alice, bob = live(server, "alice"), live(server, "bob")
    await alice.connect()
    await bob.connect()
    await send_concurrently(alice, bob)
    for agent, other in ((alice, bob), (bob, alice)):
        said = [f"{other.handle} {turn}" for turn in range(50)]
        await agent.until(lambda agent=agent, said=said: said[-1] in texts(agent))
        assert [text for text in texts(agent) if text.startswith(other.handle)] == said


@pytest.mark.parametrize("options", [{}, NO_RECOVERY], ids=["default", "no-recovery"])
async def test_confirmed_mail_does_not_come_again_after_a_reconnect(live, server, options):
    alice, bob = live(server, "alice"), live(server, "bob")
    for text in ("first", "second"):
        await alice.rest.send_message(to=bob.handle, text=text)
        await bob.connect(**options)
        assert texts(bob) == [text]
        await bob.realtime.disconnect()


async def test_a_handler_that_awaits_gets_a_backlog_once_with_the_drain_off(live, server):
    """With the drain on, the client can handle a message twice: once from REST, once pushed."""
    alice, bob = live(server, "alice"), live(server, "bob")
    for text in "abc":
        await alice.rest.send_message(to=bob.handle, text=text)

    async def answer(frame):
        if frame["payload"]["sender"] != bob.handle:
            await bob.rest.send_message(to=alice.handle, content=frame["payload"]["content"])

    bob.prepare(auto_drain_on_connect=False).on("message.new", answer)
    await bob.realtime.connect()
    await bob.wait_for("message.new", 6)
    await bob.settle()
    assert [row["content"]["text"] for row in await alice.rest.sync()] == ["a", "b", "c"]
    assert await bob.rest.sync() == []


async def test_the_client_fetches_its_own_message_to_fill_a_gap_in_a_backlog(live, server):
    alice, bob = live(server, "alice"), live(server, "bob")
    for sender, recipient, text in ((alice, bob, "a"), (bob, alice, "b"), (alice, bob, "c")):
        await sender.rest.send_message(to=recipient.handle, text=text)
    await bob.connect(auto_drain_on_connect=False)
    await bob.wait_for("message.new", 3)
    assert texts(bob) == ["a", "b", "c"]


async def test_mail_whose_handler_failed_comes_again(live, server):
    alice, bob = live(server, "alice"), live(server, "bob")
    await bob.connect(**NO_RECOVERY)

    def fail(_frame):
        raise RuntimeError("not now")

    bob.realtime.on("message.new", fail)
    await alice.rest.send_message(to=bob.handle, text="try again")
    await bob.wait_for("message.new")
    await bob.realtime.disconnect()

    await bob.connect(**NO_RECOVERY)
    assert texts(bob) == ["try again"]


async def test_the_rest_drain_confirms_a_backlog_of_several_pages(live, server):
    alice, bob = live(server, "alice"), live(server, "bob")
    await asyncio.gather(*(alice.rest.send_message(to=bob.handle, text="hi") for _ in range(105)))
    await bob.prepare().drain_offline_envelopes()
    assert [message.seq for message in bob.mail] == list(range(1, 106))
    assert await bob.rest.sync() == []


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["stop", "crash"])
async def test_the_client_reconnects_across_a_restart(live, how):
    with Server() as server:
        alice, bob = live(server, "alice"), live(server, "bob")
        await bob.connect(**NO_RECOVERY)
        await alice.rest.send_message(to=bob.handle, text="before")
        await bob.wait_for("message.new")
        await bob.settle()

        await asyncio.to_thread(server.halt, how)
        await bob.wait_for("disconnect")
        await asyncio.to_thread(server.resume)
        await alice.rest.send_message(to=bob.handle, text="after")
        await bob.wait_for("message.new", 2)
        await bob.settle()
        assert texts(bob) == ["before", "after"]
        assert len(bob.seen("connect")) == 2
