"""One attempt at a send, over either transport, with its outcome recorded."""

import httpx

from .checker import Checker, Message, Send
from .transport import TRANSIENT_ERRORS, UNAVAILABLE_CODES, Json, Socket, Unavailable


class Sender:
    def __init__(
        self, key: str, http: httpx.Client, checker: Checker, *, remote_database: bool
    ) -> None:
        self._key = key
        self._http = http
        self._checker = checker
        self._remote_database = remote_database
        self._sockets: dict[str, Socket] = {}

    def attempt(self, url: str, send: Send, body: Json, *, by_socket: bool) -> None:
        try:
            answer = self._by_socket(url, body) if by_socket else self._by_http(url, body)
        except TRANSIENT_ERRORS:
            self.close()
            self._checker.unknown(send)
            return
        if "code" not in answer:
            self._checker.acknowledged(send, Message.parse(answer))
        elif answer["code"] not in UNAVAILABLE_CODES:
            assert "reply_to" in body, f"a good send was refused: {answer}"
            assert answer["code"] != "INTERNAL_ERROR", answer
            self._checker.refused(send)
        elif self._remote_database:
            # PostgreSQL may have committed even though the server never got its reply.
            self._checker.unknown(send)
        else:
            self._checker.refused(send)

    def close(self) -> None:
        while self._sockets:
            self._sockets.popitem()[1].close()

    def _by_http(self, url: str, body: Json) -> Json:
        response = self._http.post(f"{url}/v1/messages", json=body)
        if response.status_code == 408:
            raise Unavailable(response.text)
        if response.status_code == 503:
            assert int(response.headers["retry-after"]) > 0
        return response.json()

    def _by_socket(self, url: str, body: Json) -> Json:
        if url not in self._sockets:
            self._sockets[url] = Socket(url, self._key)
        socket = self._sockets[url]
        socket.send({"type": "message.send", "id": body["client_msg_id"], "payload": body})
        # Mail arrives on this socket too. Skip it: the agent's reader will confirm it.
        while (frame := socket.receive()).get("id") != body["client_msg_id"]:
            pass
        return frame["payload"]
