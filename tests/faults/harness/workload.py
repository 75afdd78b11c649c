"""Four agents who write to each other and to a group, and read, while a test breaks things."""

import itertools
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from random import Random
from typing import Any, Self

import httpx

from .checker import Checker, Message, Outcome, Send, fail_on
from .readers import read_by_socket, read_by_sync
from .sender import Sender
from .transport import TRANSIENT_ERRORS, Json, body_of, http_client
from .waiting import wait_until

RETRY_PAUSE = 0.05
NO_SUCH_MESSAGE = "msg_" + "0" * 32


@dataclass(frozen=True)
class Agent:
    handle: str
    key: str
    http: httpx.Client
    # Agents that read by sync send over both HTTP and sockets, so a retry can change transport.
    reads_by_socket: bool


class Workload:
    """Runs inside its `with` block. On exit it finishes all retries and runs the checker.

    Each attempt and each reconnection picks one of `urls`, which must share a database. Sockets
    that read use `socket_urls` if given. `padding` bytes are added to each message.
    """

    def __init__(
        self,
        urls: Sequence[str],
        admin_key: str,
        seed: int,
        *,
        remote_database: bool = False,
        socket_urls: Sequence[str] = (),
        padding: int = 0,
    ) -> None:
        self.checker = Checker()
        self.agents: list[Agent] = []
        self._urls = urls
        self._socket_urls = socket_urls or urls
        self._admin_key = admin_key
        self._seed = seed
        self._remote_database = remote_database
        self._padding = padding
        self._numbers = itertools.count()
        self._stop_sending = threading.Event()
        self._stop = threading.Event()
        self._threads = ThreadPoolExecutor(8)
        self._senders: list[Future[None]] = []
        self._readers: list[Future[None]] = []

    def __enter__(self) -> Self:
        run = uuid.uuid4().hex[:8]
        with http_client(self._admin_key) as admin:
            for number in range(4):
                handle = f"agent{number}-{run}"
                made = admin.post(f"{self._urls[0]}/v1/agents", json={"handle": handle})
                key = body_of(made)["api_key"]
                self.agents.append(Agent(handle, key, http_client(key), number < 2))
            group = {"name": run, "member_handles": [agent.handle for agent in self.agents]}
            made = admin.post(f"{self._urls[0]}/v1/groups", json=group)
            self._group = body_of(made)["group"]["id"]
        for number, agent in enumerate(self.agents):
            for work, futures in ((self._send, self._senders), (self._read, self._readers)):
                random = Random(f"{self._seed} {number} {work.__name__}")
                futures.append(self._threads.submit(work, agent, random))
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._settle()
        finally:
            self._stop_sending.set()
            self._stop.set()
            self._threads.shutdown(wait=failure is None)
            for agent in self.agents:
                agent.http.close()
        if failure is None:
            self._raise_if_failed()
            self.checker.verify()

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        """Gives up at once if a client has failed or the checker has already found something."""
        wait_until(lambda: self._raise_if_failed() or condition(), what)

    def wait_for_sends(self, sends: int) -> None:
        """Waits for that many more acknowledgements."""
        goal = self.checker.attempts(Outcome.ACKNOWLEDGED) + sends
        self.wait_until(
            lambda: self.checker.attempts(Outcome.ACKNOWLEDGED) >= goal, f"{sends} more sends"
        )

    def wait_for_traffic(self, sends: int) -> None:
        """Waits for that many sends, and for new mail at each reader to show it is connected."""
        before = {agent.handle: self.checker.arrivals(agent.handle) for agent in self.agents}
        self.wait_for_sends(sends)
        self.wait_until(
            lambda: all(self.checker.arrivals(reader) > had for reader, had in before.items()),
            "mail to reach every reader",
        )

    def send_in_outage(self, agent: Agent) -> httpx.Response:
        """Sends once, with no retry. Storage is already down, so a 503 counts as a refusal."""
        send, body = self._compose(agent, self._group)
        response = agent.http.post(f"{self._urls[0]}/v1/messages", json=body)
        if response.is_success:
            self.checker.acknowledged(send, Message.parse(response.json()))
        else:
            self.checker.refused(send)
        return response

    def _compose(self, agent: Agent, to: str) -> tuple[Send, Json]:
        others = [other.handle for other in self.agents if other is not agent]
        client_msg_id = f"m{next(self._numbers)}"
        text = f"This is {client_msg_id} from {agent.handle}."
        recipients = others if to == self._group else [to]
        content: Json = {"text": text}
        if self._padding:
            content["data"] = {"padding": "." * self._padding}
        send = self.checker.begin(agent.handle, client_msg_id, text, recipients)
        return send, {"to": to, "client_msg_id": client_msg_id, "content": content}

    def _send(self, agent: Agent, random: Random) -> None:
        sender = Sender(agent.key, agent.http, self.checker, remote_database=self._remote_database)
        others = [other.handle for other in self.agents if other is not agent]
        acknowledged: list[tuple[Send, Json]] = []

        def attempt(send: Send, body: Json) -> None:
            by_socket = not agent.reads_by_socket and random.random() < 0.5
            sender.attempt(random.choice(self._urls), send, body, by_socket=by_socket)

        try:
            while not self._stop_sending.wait(random.uniform(0, 0.02)):
                send, body = self._compose(agent, random.choice([*others, *[self._group] * 2]))
                # A refused send must not use up a seq or affect the valid sends around it.
                is_bad = random.random() < 0.05
                attempt(send, {**body, "reply_to": NO_SUCH_MESSAGE} if is_bad else body)
                while send.outcome is Outcome.UNKNOWN and not self._stop.wait(RETRY_PAUSE):
                    attempt(send, body)
                if send.outcome is Outcome.ACKNOWLEDGED:
                    acknowledged.append((send, body))
                else:
                    time.sleep(RETRY_PAUSE)
                # Repeating an old send, even from before a restart, must return the same message.
                if acknowledged and random.random() < 0.1:
                    attempt(*random.choice(acknowledged))
        finally:
            sender.close()

    def _read(self, agent: Agent, random: Random) -> None:
        while not self._stop.wait(RETRY_PAUSE):
            with suppress(*TRANSIENT_ERRORS):
                if agent.reads_by_socket:
                    url = random.choice(self._socket_urls)
                    read_by_socket(url, agent.handle, agent.key, self.checker, self._stop)
                else:
                    url = random.choice(self._urls)
                    read_by_sync(url, agent.handle, agent.http, self.checker, self._stop)

    def _raise_if_failed(self) -> None:
        for future in self._senders + self._readers:
            if future.done():
                future.result()
        fail_on(self.checker.problems_so_far())

    def _settle(self) -> None:
        self._stop_sending.set()
        self.wait_until(lambda: all(sender.done() for sender in self._senders), "the last retries")
        # Readers record before they confirm, so an empty mailbox means that no more will come.
        self.wait_until(lambda: not any(map(self._pending, self.agents)), "mailboxes to empty")
        self._stop.set()
        members = {
            conversation["id"]: agent
            for agent in self.agents
            for conversation in self._get(agent, "/v1/conversations")
        }
        for conversation, agent in members.items():
            self.checker.history(self._history(agent, conversation))

    def _pending(self, agent: Agent) -> list[Message]:
        asked_at = self.checker.now()
        pending = [Message.parse(wire) for wire in self._get(agent, "/v1/messages/sync")]
        self.checker.still_pending(agent.handle, pending, asked_at)
        return pending

    def _history(self, agent: Agent, conversation: str) -> Iterator[Message]:
        seq = 0
        while page := self._get(agent, f"/v1/messages/{conversation}", after_seq=seq, limit=200):
            yield from map(Message.parse, page)
            assert page[-1]["seq"] > seq, "history does not move on"
            seq = page[-1]["seq"]

    def _get(self, agent: Agent, path: str, **query: int) -> Any:
        """Retries, because a connection that the fault broke may still be in a pool."""
        bodies = []

        def fetch() -> list[Any]:
            with suppress(*TRANSIENT_ERRORS):
                bodies.append(body_of(agent.http.get(self._urls[0] + path, params=query)))
            return bodies

        wait_until(fetch, f"an answer from {path}")
        return bodies[0]
