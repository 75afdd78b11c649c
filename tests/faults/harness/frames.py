"""Reads a socket up to a frame that is sure to come, which shows what did not come before it."""

import json
import uuid
from collections.abc import Callable

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import ClientConnection

from .node_client import NodeClient
from .transport import Json, Socket, open_websocket
from .waiting import TIMEOUT, wait_until


def read_until(socket: Socket, is_last: Callable[[Json], bool]) -> list[Json]:
    frames = [socket.receive()]
    while not is_last(frames[-1]):
        frames.append(socket.receive())
    return frames


def read_through(socket: Socket, message: Json) -> list[Json]:
    return read_until(
        socket, lambda it: it["type"] == "message.new" and it["payload"]["id"] == message["id"]
    )


def drain(socket: Socket) -> list[Json]:
    """A pong follows all that its node had queued for the socket."""
    socket.send({"type": "ping", "id": uuid.uuid4().hex})
    return read_until(socket, lambda frame: frame["type"] == "pong")


def payloads(frames: list[Json], kind: str) -> list[Json]:
    return [frame["payload"] for frame in frames if frame["type"] == kind]


def wait_for_bus(socket: Socket, sender: NodeClient, node: int, conversation: str) -> None:
    """A node subscribes for a new socket in the background. Typing goes by the bus alone."""

    def is_received() -> bool:
        typing.send({"type": "typing.start", "payload": {"conversation_id": conversation}})
        drain(typing)
        return bool(payloads(drain(socket), "typing.start"))

    with sender.socket(node) as typing:
        wait_until(is_received, "typing to cross the bus")


def open_with_ticket(url: str, ticket: str) -> tuple[ClientConnection, str]:
    """The connection, and the type of its first frame."""
    connection = open_websocket(url, f"?ticket={ticket}")
    return connection, json.loads(connection.recv(TIMEOUT))["type"]


def assert_expires(connection: ClientConnection) -> None:
    while json.loads(connection.recv(TIMEOUT))["type"] != "session.expired":
        pass
    with pytest.raises(ConnectionClosed) as closed:
        connection.recv(TIMEOUT)
    assert closed.value.rcvd.code == 4401
