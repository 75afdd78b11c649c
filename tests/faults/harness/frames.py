"""Reads a socket up to an expected frame, so that a test can prove that others were not sent."""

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
    """Reads every frame that the node has queued for the socket, by waiting for a pong."""
    socket.send({"type": "ping", "id": uuid.uuid4().hex})
    return read_until(socket, lambda frame: frame["type"] == "pong")


def payloads(frames: list[Json], kind: str) -> list[Json]:
    return [frame["payload"] for frame in frames if frame["type"] == kind]


def wait_for_bus(socket: Socket, sender: NodeClient, node: int, conversation: str) -> None:
    """Waits until the socket's node has subscribed to the bus for it, in the background.

    Typing events are the probe, because they travel only over the bus.
    """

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
