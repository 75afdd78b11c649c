"""Clients that never finish a request. Each returns when the server closes its connection."""

import select
import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from websockets.exceptions import ConnectionClosed

from support.ports import HOST

from .server import Server
from .transport import open_websocket
from .waiting import TIMEOUT

GET = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"
POST = b"POST /v1/messages HTTP/1.1\r\nHost: localhost\r\n"
LONG_BODY = b"Content-Length: 1000\r\n\r\n{"
CHUNKED = b"Transfer-Encoding: chunked\r\n\r\n"
CHUNK = b"1\r\n \r\n"
UPGRADE = (
    b"GET /v1/ws HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


@contextmanager
def start_all() -> Iterator[dict[str, Future[Any]]]:
    # The server stops before the pool, which unblocks any client that is still waiting.
    with ThreadPoolExecutor(16) as threads, Server() as server:
        yield {name: threads.submit(client) for name, client in clients(server).items()}


def clients(server: Server) -> dict[str, Callable[[], Any]]:
    authorized = POST + f"Authorization: Bearer {server.admin_key}\r\n".encode()
    scripts = {
        "no request": (b"", b""),
        "half a head": (GET, b""),
        "a dripping head": (GET + b"X-Slow: ", b"a"),
        "a dripping second head": (GET + b"\r\n" + GET + b"X-Slow: ", b"a"),
        "half a body": (authorized + LONG_BODY, b""),
        "a dripping body": (authorized + LONG_BODY, b" "),
        "dripping chunks": (authorized + CHUNKED, CHUNK),
        "dripping chunks with no key": (POST + CHUNKED, CHUNK),
        "dripping chunks after a GET": (GET + CHUNKED, CHUNK),
        "a dripping body with no key": (POST + LONG_BODY, b" "),
        "no hello and no close": (UPGRADE, b""),
    }
    return {
        **{name: partial(send_slowly, server.port, *script) for name, script in scripts.items()},
        "no hello": partial(withhold_hello, server.url, pings=False),
        "pings but no hello": partial(withhold_hello, server.url, pings=True),
    }


def send_slowly(port: int, opening: bytes, drip: bytes) -> bytes:
    """Sends `opening`, then `drip` each second. Returns what came before the server hung up."""
    received = b""
    deadline = time.monotonic() + TIMEOUT
    with socket.create_connection((HOST, port), TIMEOUT) as connection, suppress(ConnectionError):
        connection.sendall(opening)
        while True:
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"still open after {TIMEOUT} s, having received {received[:60]!r}"
                )
            if not select.select([connection], [], [], 1)[0]:
                # If the server has just hung up, its answer is still there to read.
                with suppress(ConnectionError):
                    connection.sendall(drip)
            elif chunk := connection.recv(65536):
                received += chunk
            else:
                break
    return received


def withhold_hello(url: str, *, pings: bool) -> int | None:
    """Returns the code with which the server closed the socket."""
    deadline = time.monotonic() + TIMEOUT
    with open_websocket(url) as connection:
        try:
            while time.monotonic() < deadline:
                with suppress(TimeoutError):
                    connection.recv(1)
                if pings:
                    connection.ping()
        except ConnectionClosed as closed:
            return closed.rcvd and closed.rcvd.code
    raise TimeoutError(f"still open after {TIMEOUT} s")
