"""The clients cannot reach any host but 127.0.0.1.

`localhost` plays the outside host, so if the block fails, only the test server is reached.
"""

import pytest
from agentchatme import ConnectionError, RealtimeClient

from harness import loopback


def test_a_rest_client_cannot_leave_loopback(clients, server):
    elsewhere = server.url.replace("127.0.0.1", "localhost")
    with pytest.raises(ConnectionError):
        clients.static.recover("nobody@example.test", base_url=elsewhere)
    assert loopback.blocked_hosts.pop() == "localhost"


@pytest.mark.anyio
async def test_a_realtime_client_cannot_leave_loopback(server):
    elsewhere = server.url.replace("http://127.0.0.1", "ws://localhost")
    with pytest.raises(ConnectionError):
        await RealtimeClient(api_key="unused", base_url=elsewhere, reconnect=False).connect()
    assert loopback.blocked_hosts.pop() == "localhost"
