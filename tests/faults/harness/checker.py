"""Compares what the server acknowledged with what its recipients got. It does no I/O."""

import itertools
import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple, Self


class Outcome(Enum):
    ACKNOWLEDGED = "acknowledged"
    REFUSED = "refused"
    UNKNOWN = "unknown"


class Message(NamedTuple):
    id: str
    conversation: str
    seq: int
    sender: str
    client_msg_id: str
    text: str

    @classmethod
    def parse(cls, wire: dict[str, Any]) -> Self:
        names = ("id", "conversation_id", "seq", "sender", "client_msg_id")
        return cls(*(wire[name] for name in names), wire["content"].get("text"))

    def __str__(self) -> str:
        return f"{self.sender}/{self.client_msg_id} (seq {self.seq} of {self.conversation})"


@dataclass
class Send:
    sender: str
    client_msg_id: str
    text: str
    recipients: frozenset[str]
    began_at: int
    outcome: Outcome | None = None
    acknowledged_at: int | None = None
    answers: list[Message] = field(default_factory=list)


class Problem(NamedTuple):
    kind: str
    detail: str


class Checker:
    """Threads record events as they happen. `problems` checks them after the workload stops."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._clock = itertools.count()
        self._sends: dict[tuple[str, str], Send] = {}
        self._attempts: Counter[Outcome] = Counter()
        self._histories: list[list[Message]] = []
        # For each reader, in the order of first arrival.
        self._received: dict[str, dict[Message, None]] = defaultdict(dict)
        self._confirmed_at: dict[tuple[str, str], int] = {}
        self._last_seq: dict[tuple[str, int, str], int] = {}
        self._found: list[Problem] = []

    def now(self) -> int:
        with self._lock:
            return next(self._clock)

    def attempts(self, outcome: Outcome) -> int:
        return self._attempts[outcome]

    def arrivals(self, reader: str) -> int:
        return len(self._received.get(reader, ()))

    def begin(self, sender: str, client_msg_id: str, text: str, recipients: Iterable[str]) -> Send:
        send = Send(sender, client_msg_id, text, frozenset(recipients), self.now())
        self._sends[sender, client_msg_id] = send
        return send

    def acknowledged(self, send: Send, message: Message) -> None:
        with self._lock:
            if not send.answers:
                send.acknowledged_at = next(self._clock)
                self._attempts[Outcome.ACKNOWLEDGED] += 1
            send.outcome = Outcome.ACKNOWLEDGED
            send.answers.append(message)

    def refused(self, send: Send) -> None:
        """A refused retry keeps the send's outcome, since an earlier attempt may have committed."""
        with self._lock:
            self._attempts[Outcome.REFUSED] += 1
            send.outcome = send.outcome or Outcome.REFUSED

    def unknown(self, send: Send) -> None:
        with self._lock:
            self._attempts[Outcome.UNKNOWN] += 1
            if not send.answers:
                send.outcome = Outcome.UNKNOWN

    def received(self, reader: str, stream: int, message: Message) -> None:
        """`stream` identifies one socket or one sync page. Mail may repeat only across streams."""
        with self._lock:
            last = self._last_seq.get((reader, stream, message.conversation), 0)
            self._last_seq[reader, stream, message.conversation] = message.seq
            if (reader, message.id) in self._confirmed_at:
                self._report("redelivery", f"{reader} got {message} after confirming it")
            elif message.seq <= last:
                self._report("disorder", f"{reader} got {message} after seq {last} in one stream")
            self._received[reader][message] = None

    def confirmed(self, reader: str, message_ids: Iterable[str]) -> None:
        """Call this only after the server has answered the confirmation."""
        with self._lock:
            for message_id in message_ids:
                self._confirmed_at.setdefault((reader, message_id), next(self._clock))

    def still_pending(self, reader: str, messages: Iterable[Message], asked_at: int) -> None:
        """Records a separate read of the mailbox, which may have raced with a confirmation."""
        with self._lock:
            for message in messages:
                if self._confirmed_at.get((reader, message.id), asked_at) < asked_at:
                    self._report("redelivery", f"{reader} confirmed {message}, yet it is pending")

    def history(self, messages: Iterable[Message]) -> None:
        """Records one whole conversation, oldest first, as read at the end of the test."""
        self._histories.append(list(messages))

    def problems_so_far(self) -> list[Problem]:
        return list(self._found)

    def problems(self) -> list[Problem]:
        stored = {message for history in self._histories for message in history}
        answered = {message for send in self._sends.values() for message in send.answers}
        seen = sorted(stored.union(answered, *self._received.values()))
        return [
            *self._found,
            *self._check_sends(stored),
            *self._check_messages(seen),
            *self._check_arrivals(),
            *self._check_send_order(),
            *self._check_histories(),
        ]

    def verify(self) -> None:
        fail_on(self.problems())

    def _report(self, kind: str, detail: str) -> None:
        self._found.append(Problem(kind, detail))

    def _check_sends(self, stored: set[Message]) -> Iterator[Problem]:
        for send in self._sends.values():
            if send.outcome in (None, Outcome.UNKNOWN):
                yield Problem("unsettled", f"{send.sender}/{send.client_msg_id} has no answer")
            for message in send.answers[:1]:
                if message not in stored:
                    yield Problem("loss", f"{message} is not in its history")
                for reader in sorted(send.recipients):
                    if message not in self._received[reader]:
                        yield Problem("loss", f"{reader} never got {message}")

    def _check_messages(self, seen: list[Message]) -> Iterator[Problem]:
        by_key: dict[tuple[str, str], Message] = {}
        by_seq: dict[tuple[str, int], Message] = {}
        for message in seen:
            key = (message.sender, message.client_msg_id)
            if (other := by_key.setdefault(key, message)) != message:
                yield Problem("duplicate", f"{message} is both {other.id} and {message.id}")
            other = by_seq.setdefault((message.conversation, message.seq), message)
            if other.id != message.id:
                yield Problem("disorder", f"{message} shares its seq with {other}")
            if message.sender == "system":
                continue
            send = self._sends.get(key)
            if send is None or send.text != message.text:
                yield Problem("stray", f"nobody sent {message} with that text")
            elif send.outcome is Outcome.REFUSED:
                yield Problem("refused", f"{message} was refused, yet it exists")

    def _check_arrivals(self) -> Iterator[Problem]:
        for reader, messages in self._received.items():
            newest: dict[str, int] = {}
            for message in messages:
                if message.seq < newest.get(message.conversation, 0):
                    yield Problem("disorder", f"{reader} first got {message} after a later one")
                newest[message.conversation] = message.seq
                send = self._sends.get((message.sender, message.client_msg_id))
                if send and reader not in send.recipients:
                    yield Problem("stray", f"{reader} got {message}, which was for others")

    def _check_send_order(self) -> Iterator[Problem]:
        """A send that began after another was acknowledged must come after it."""
        sends = [send for send in self._sends.values() if send.answers]
        latest_start: dict[str, int] = {}
        for send in sorted(sends, key=lambda send: send.answers[0].seq):
            message = send.answers[0]
            start = max(latest_start.get(message.conversation, 0), send.began_at)
            latest_start[message.conversation] = start
            if send.acknowledged_at < start:
                yield Problem("disorder", f"{message} was overtaken by a later send")

    def _check_histories(self) -> Iterator[Problem]:
        for history in self._histories:
            seqs = [message.seq for message in history]
            if seqs != sorted(seqs):
                yield Problem("disorder", f"{history[0].conversation} is not listed by seq")
            for seq in sorted(set(range(1, max(seqs, default=0))) - set(seqs)):
                yield Problem("gap", f"{history[0].conversation} has no seq {seq}")


def fail_on(problems: list[Problem]) -> None:
    if problems:
        counts = dict(Counter(problem.kind for problem in problems))
        first = [f"{kind}: {detail}" for kind, detail in problems[:20]]
        raise AssertionError("\n".join([f"the checker found {counts}", *first]))
