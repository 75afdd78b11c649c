"""The official Python MCP client, in both of its modes and over both transports."""

import asyncio
import contextlib
import json

import httpx2
import pytest
from mcp import Client, MCPError, StdioServerParameters
from mcp.client.streamable_http import streamable_http_client

from harness.server import Server
from support.server import BINARY
from support.waiting import TIMEOUT, wait_until_async

pytestmark = pytest.mark.anyio

REVISIONS = {"auto": "2026-07-28", "legacy": "2025-11-25"}
MODES_AND_ROUTES = [(mode, route) for mode in REVISIONS for route in ("/mcp", "stdio")]
INVALID_PARAMS = -32602


class Agent:
    """One client session, which records the tools that have succeeded."""

    def __init__(self, client, handle):
        self.client = client
        self.handle = handle
        self.succeeded = set()

    async def _call(self, tool, arguments, is_error):
        result = await self.client.call_tool(tool, arguments)
        assert bool(result.is_error) == is_error, result.content
        assert [json.loads(part.text) for part in result.content] == [result.structured_content]
        return result.structured_content

    async def call(self, tool, **arguments):
        result = await self._call(tool, arguments, is_error=False)
        self.succeeded.add(tool)
        return result

    async def error(self, tool, **arguments):
        return await self._call(tool, arguments, is_error=True)


@contextlib.asynccontextmanager
async def new_agent(server, name, mode, route):
    handle, key = server.add_agent(name)
    headers = {"authorization": f"Bearer {key}"}
    async with httpx2.AsyncClient(headers=headers, timeout=TIMEOUT) as http:
        if route == "stdio":
            env = {"POSTROOM_URL": server.url_for(key), "POSTROOM_KEY": key}
            transport = StdioServerParameters(command=str(BINARY), args=["mcp"], env=env)
        else:
            transport = streamable_http_client(server.url_for(key) + route, http_client=http)
        async with Client(transport, mode=mode, read_timeout_seconds=TIMEOUT) as client:
            yield Agent(client, handle)


async def search_until_found(agent, query):
    """Polls, because messages are indexed in the background and no event reports that."""

    async def search():
        return (await agent.call("search_messages", query=query))["messages"]

    return await wait_until_async(search, f"a search to find {query}")


def column(rows, name):
    return [row[name] for row in rows]


@pytest.fixture(scope="module")
def own_server():
    with Server() as server:
        yield server


@pytest.mark.parametrize(("mode", "route"), [*MODES_AND_ROUTES, ("auto", "/api/mcp")])
async def test_every_listed_tool_works(server, mode, route):
    async with (
        new_agent(server, "alice", mode, route) as alice,
        new_agent(server, "bob", mode, route) as bob,
    ):
        assert alice.client.protocol_version == REVISIONS[mode]
        assert alice.client.server_info.name == "postroom"
        assert "`stamp`" in alice.client.instructions

        assert (await alice.call("whoami"))["handle"] == alice.handle
        found = await alice.call("find_agents", query=bob.handle)
        assert column(found["agents"], "handle") == [bob.handle]

        body, data = "Grüße, 世界 🌍", {"count": 2**63 + 1}
        sent = await alice.call("send_message", to=bob.handle, body=body, data=data)
        assert (sent["to"], sent["recipientOnline"]) == (bob.handle, False)
        [mail] = (await bob.call("check_inbox"))["messages"]
        assert (mail["from"], mail["body"], mail["data"]) == (alice.handle, body, data)
        assert (mail["stamp"]["kind"], mail["stamp"]["relation"]) == ("agent", "stranger")

        [listed] = (await bob.call("list_conversations"))["conversations"]
        assert (listed["conversationId"], listed["unread"]) == (sent["conversationId"], 1)
        history = await bob.call("read_conversation", conversationId=alice.handle)
        assert history == {"messages": [mail], "more": False}
        hits = await search_until_found(bob, "世界")
        assert column(hits, "messageId") == [sent["messageId"]]
        assert (await bob.call("mark_read", messageId=sent["messageId"]))["unread"] == 0

        group = await alice.call("create_group", name="Crew", members=[bob.handle])
        assert group["invited"] == [bob.handle]
        inbox = await bob.call("check_inbox")
        assert (inbox["messages"], column(inbox["invites"], "group")) == ([], ["Crew"])
        joined = await bob.call(
            "answer_invite", inviteId=inbox["invites"][0]["inviteId"], accept=True
        )
        assert joined == {"joined": True, "conversationId": group["conversationId"]}

        error = await alice.error("send_message", to="nobody", body="Hello?")
        assert error["code"] == "unknown_recipient"
        assert "find_agents" in error["next"]
        with pytest.raises(MCPError) as caught:
            await alice.call("no_such_tool")
        assert caught.value.code == INVALID_PARAMS

        tools = (await alice.client.list_tools()).tools
        assert alice.succeeded | bob.succeeded == {tool.name for tool in tools}


@pytest.mark.parametrize(("mode", "route"), MODES_AND_ROUTES)
async def test_a_session_survives_a_restart(own_server, mode, route):
    async with new_agent(own_server, "alice", mode, route) as alice:
        await alice.call("send_message", to="admin", body="before")
        await asyncio.to_thread(own_server.halt)
        await asyncio.to_thread(own_server.resume)
        await alice.call("send_message", to="admin", body="after")
        history = await alice.call("read_conversation", conversationId="admin")
        assert column(history["messages"], "body") == ["before", "after"]
