"""An API client for one identity, which names the node for each call."""

import hashlib
import uuid
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import Any, Self
from urllib.parse import urlsplit

import httpx

from .transport import Json, Socket, body_of
from .waiting import TIMEOUT, wait_until

# Keeps no cookies, and no idle connections, which would go stale when a node restarts.
HTTP = httpx.Client(
    timeout=TIMEOUT,
    trust_env=False,
    verify=False,
    limits=httpx.Limits(max_keepalive_connections=0),
    cookies=CookieJar(DefaultCookiePolicy(allowed_domains=[])),
)
INBOX_HEADERS = {"x-postroom-inbox": "1"}


def unique(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex[:8]}"


def concurrently(call: Callable[[Any], Any], arguments: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor(12) as threads:
        return list(threads.map(call, arguments))


class NodeClient:
    def __init__(self, urls: Sequence[str], handle: str, key: str) -> None:
        self.urls, self.handle, self.key = urls, handle, key
        self.headers = {"authorization": f"Bearer {key}"}

    def add_agent(self, name: str, **fields: Any) -> Self:
        made = self.call(0, "POST", "/v1/agents", {"handle": unique(name), **fields})
        return type(self)(self.urls, made["agent"]["handle"], made["api_key"])

    def add_group(self, *members: Self) -> str:
        group = {"name": "Crew", "member_handles": [member.handle for member in members]}
        return self.call(0, "POST", "/v1/groups", group)["group"]["id"]

    def sign_in(self, node: int, **credentials: str) -> Self:
        """Returns a client for the same person that uses a session cookie instead of the key."""
        answer = HTTP.post(f"{self.urls[node]}/v1/session", json=credentials, headers=INBOX_HEADERS)
        assert body_of(answer)["agent"]["handle"] == self.handle
        browser = type(self)(self.urls, self.handle, "")
        browser.headers = {
            **INBOX_HEADERS,
            "cookie": answer.headers["set-cookie"].partition(";")[0],
        }
        return browser

    def request(
        self, node: int, method: str, path: str, body: Json | None = None, **headers: str
    ) -> httpx.Response:
        url = self.urls[node] + path
        return HTTP.request(method, url, json=body, headers=self.headers | headers)

    def call(self, node: int, method: str, path: str, body: Json | None = None) -> Any:
        return body_of(self.request(node, method, path, body))

    def post_with_retries(self, node: int, path: str, body: Json) -> httpx.Response:
        """Retries for as long as the response is a 503. The request must be safe to repeat."""
        answers = []

        def attempt() -> bool:
            answers.append(self.request(node, "POST", path, body))
            return answers[-1].status_code != 503

        wait_until(attempt, f"{path} to be served")
        return answers[-1]

    def try_send(self, node: int, to: str, text: str | None, **fields: Any) -> httpx.Response:
        message = {"to": to, "client_msg_id": uuid.uuid4().hex, "content": text, **fields}
        return self.post_with_retries(node, "/v1/messages", message)

    def send(self, node: int, to: str, text: str | None, **fields: Any) -> Json:
        return body_of(self.try_send(node, to, text, **fields))

    def history(self, node: int, conversation: str) -> list[Json]:
        return self.call(node, "GET", f"/v1/messages/{conversation}?after_seq=0&limit=200")

    def socket(self, node: int) -> closing[Socket]:
        return closing(Socket(self.urls[node], self.key))

    def link_via(self, node: int, link: str) -> str:
        """Points the link at that node, as a load balancer would."""
        return urlsplit(link)._replace(netloc=urlsplit(self.urls[node]).netloc).geturl()

    def upload(self, api_node: int, file_node: int, content: bytes) -> str:
        described = {"filename": "a.bin", "content_type": "application/octet-stream"}
        described |= {"size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        slot = self.call(api_node, "POST", "/v1/uploads", described)
        body_of(HTTP.put(self.link_via(file_node, slot["upload_url"]), content=content))
        return slot["attachment_id"]

    def download(self, api_node: int, file_node: int, attachment: str) -> bytes:
        link = self.request(api_node, "GET", f"/v1/attachments/{attachment}").headers["location"]
        return HTTP.get(self.link_via(file_node, link)).raise_for_status().content
