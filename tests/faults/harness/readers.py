"""Receives and confirms mail, by socket or by sync, until told to stop or a call fails."""

from contextlib import closing
from threading import Event

import httpx

from .checker import Checker, Message
from .transport import UNAVAILABLE_CODES, Socket, Unavailable, body_of


def read_by_socket(url: str, handle: str, key: str, checker: Checker, stop: Event) -> None:
    stream = checker.now()
    # For each unanswered `ping`, the acks sent before it. Its `pong` means that they are on disk.
    awaited: dict[str, list[str]] = {}
    acked: list[str] = []
    with closing(Socket(url, key)) as socket:
        while not stop.is_set():
            match socket.poll():
                case {"type": "message.new", "payload": wire} if wire["sender"] != handle:
                    checker.received(handle, stream, Message.parse(wire))
                    socket.send({"type": "ack", "message_id": wire["id"]})
                    acked.append(wire["id"])
                case {"type": "pong", "id": ping}:
                    checker.confirmed(handle, awaited.pop(ping))
                case {"type": "error", "payload": error}:
                    assert error["code"] in UNAVAILABLE_CODES, error
                    raise Unavailable(error)
            if acked and not awaited:
                ping = acked[-1]
                awaited[ping], acked = acked, []
                socket.send({"type": "ping", "id": ping})


def read_by_sync(url: str, handle: str, http: httpx.Client, checker: Checker, stop: Event) -> None:
    while not stop.is_set():
        stream = checker.now()
        # Small pages, so that a backlog is confirmed in parts.
        page = body_of(http.get(f"{url}/v1/messages/sync", params={"limit": 10, "wait_ms": 200}))
        for wire in page:
            checker.received(handle, stream, Message.parse(wire))
        if page:
            cursor = {"last_delivery_id": page[-1]["delivery_id"]}
            body_of(http.post(f"{url}/v1/messages/sync/ack", json=cursor))
            checker.confirmed(handle, [wire["id"] for wire in page])
