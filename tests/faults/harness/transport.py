"""HTTP and WebSocket clients, and the errors that they may get during a fault."""

import json
from typing import Any

import httpx
from websockets.exceptions import ConnectionClosed, InvalidMessage
from websockets.sync.client import ClientConnection, connect

from .waiting import TIMEOUT

Json = dict[str, Any]


class Unavailable(Exception):
    """The server replied that it cannot handle the request now."""


# The errors that are expected during a fault. Any other fails the test.
TRANSIENT_ERRORS = (httpx.TransportError, ConnectionClosed, InvalidMessage, OSError, Unavailable)
# The error codes of a 503. An `error` frame has a code but no status.
UNAVAILABLE_CODES = ("OVERLOADED", "STORAGE_UNAVAILABLE")


def http_client(key: str) -> httpx.Client:
    # Nothing here uses TLS, and loading the root certificates is slow.
    return httpx.Client(
        headers={"authorization": f"Bearer {key}"}, timeout=TIMEOUT, trust_env=False, verify=False
    )


def body_of(response: httpx.Response) -> Any:
    if response.status_code == 503:
        assert int(response.headers["retry-after"]) > 0
    # A fault can delay a request until the server times it out.
    if response.status_code in (408, 503):
        raise Unavailable(response.text)
    assert response.is_success, f"{response.url.path}: {response.status_code} {response.text}"
    return response.json()


class Socket:
    """A WebSocket on which mail is confirmed only by an explicit `ack`."""

    def __init__(self, url: str, key: str) -> None:
        self._connection = open_websocket(url)
        try:
            self.send({"type": "hello", "api_key": key, "capabilities": ["ack"]})
            # A fault can delay the hello past its deadline, so even `auth.failed` is retried.
            if (greeting := self.receive())["type"] != "hello.ok":
                raise Unavailable(greeting)
        except BaseException:
            self.close()
            raise

    def send(self, frame: Json) -> None:
        self._connection.send(json.dumps(frame))

    def receive(self, timeout: float = TIMEOUT) -> Json:
        return json.loads(self._connection.recv(timeout))

    def poll(self) -> Json | None:
        try:
            return self.receive(0.1)
        except TimeoutError:
            return None

    def close(self) -> None:
        self._connection.close()


def open_websocket(url: str, query: str = "") -> ClientConnection:
    return connect(
        url.replace("http://", "ws://") + "/v1/ws" + query,
        proxy=None,
        compression=None,
        open_timeout=TIMEOUT,
        close_timeout=1,
        ping_interval=None,
        max_queue=None,
    )
