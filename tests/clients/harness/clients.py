"""Gives the sync and async REST clients one blocking interface, so that each test runs on both."""

import asyncio
import contextlib
import inspect

from agentchatme import AgentChatClient, AsyncAgentChatClient, RetryPolicy

# A retry would hide a server error, or sleep until a 429 has passed.
NO_RETRIES = RetryPolicy(max_retries=0)


class BlockingProxy:
    """Wraps an async client, or its class, and runs each call to completion."""

    def __init__(self, target, runner):
        self._target = target
        self._runner = runner

    def __getattr__(self, name):
        method = getattr(self._target, name)
        return lambda *args, **kwargs: self._runner.run(_finish(method(*args, **kwargs)))


async def _finish(result):
    return [item async for item in result] if inspect.isasyncgen(result) else await result


class Clients(contextlib.ExitStack):
    """Creates clients in one mode, "sync" or "async", and closes them at the end of the test."""

    def __init__(self, mode):
        super().__init__()
        self._runner = self.enter_context(asyncio.Runner()) if mode == "async" else None
        self._class = AsyncAgentChatClient if self._runner else AgentChatClient
        self.static = BlockingProxy(self._class, self._runner) if self._runner else self._class

    def adopt(self, client):
        """Wraps a client that was created elsewhere, and closes it with the others."""
        if self._runner:
            client = BlockingProxy(client, self._runner)
        self.callback(client.aclose if self._runner else client.close)
        return client

    def with_key(self, server, key, **options):
        return self.adopt(
            self._class(api_key=key, base_url=server.url_for(key), retry=NO_RETRIES, **options)
        )

    def new_agent(self, server, name, **fields):
        """Creates an agent and returns its client, with `handle` and `key` attributes added."""
        handle, key = server.add_agent(name, **fields)
        client = self.with_key(server, key)
        client.handle, client.key = handle, key
        return client
