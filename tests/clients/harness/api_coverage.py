"""Records which of the client's methods have succeeded, and which of its errors were raised."""

import contextlib
import functools
import inspect

import pytest
from agentchatme import AgentChatClient, AsyncAgentChatClient, RealtimeClient

CLIENTS = (AgentChatClient, AsyncAgentChatClient, RealtimeClient)
succeeded = {client: set() for client in CLIENTS}
raised = set()


def public_methods(client):
    return {name for name in dir(client) if not name.startswith("_")}


def install():
    for client in CLIENTS:
        for name in public_methods(client):
            member = inspect.getattr_static(client, name)
            record = functools.partial(succeeded[client].add, name)
            if isinstance(member, property):
                setattr(client, name, property(_recording(member.fget, record)))
            elif isinstance(member, staticmethod):
                setattr(client, name, staticmethod(_recording(member.__func__, record)))
            else:
                setattr(client, name, _recording(member, record))


def _recording(function, record):
    def call(*args, **kwargs):
        result = function(*args, **kwargs)
        record()
        return result

    async def call_async(*args, **kwargs):
        result = await function(*args, **kwargs)
        record()
        return result

    return functools.wraps(function)(call_async if inspect.iscoroutinefunction(function) else call)


@contextlib.contextmanager
def expect_error(kind, status, code):
    """Like `pytest.raises`, but requires this exact class, status and code, and a request id."""
    with pytest.raises(kind) as caught:
        yield caught
    error = caught.value
    assert (type(error), error.status, error.code) == (kind, status, code)
    assert error.request_id
    raised.add(kind)
