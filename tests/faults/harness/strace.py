"""Reads the log of `strace -f -y`, in which one thread's call can be split by another's."""

import re
from typing import NamedTuple

READS = ("read", "readv", "recvfrom", "recvmsg")
WRITES = ("write", "writev", "sendto", "sendmsg", "pwrite64", "pwritev")
FLUSHES = ("fsync", "fdatasync")


class Call(NamedTuple):
    name: str
    file: str
    text: str
    # Log line numbers. strace pauses a thread while logging its call, so the order is causal.
    began: int
    ended: int


def parse(log: str) -> list[Call]:
    calls = []
    unfinished: dict[str, tuple[int, str]] = {}
    for number, line in enumerate(log.splitlines()):
        thread, _, text = line.partition(" ")
        began, text = number, text.strip()
        if text.endswith("<unfinished ...>"):
            unfinished[thread] = (number, text.removesuffix("<unfinished ...>"))
            continue
        if text.startswith("<... ") and thread in unfinished:
            began, start = unfinished.pop(thread)
            text = start + text.partition("resumed>")[2]
        if found := re.match(r"(\w+)\(\d+<(.*?)>", text):
            calls.append(Call(found[1], found[2], text, began, number))
    return calls


def answer_to(calls: list[Call], marker: str) -> tuple[Call, Call] | None:
    """The read of the request that holds `marker`, and the next 201 written to that socket."""
    request = None
    for call in calls:
        if request is None:
            if call.name in READS and call.file.startswith("socket:") and marker in call.text:
                request = call
        elif call.name in WRITES and call.file == request.file and "HTTP/1.1 201" in call.text:
            return request, call
    return None


def is_flushed_first(calls: list[Call], marker: str) -> bool:
    """Between request and answer, `marker` was written to the WAL and then the WAL was flushed."""
    request, answer = answer_to(calls, marker)
    between = [
        call
        for call in calls
        if call.file.endswith("/postroom.db-wal")
        and request.ended < call.began
        and call.ended < answer.began
    ]
    writes = [call for call in between if call.name in WRITES and marker in call.text]
    flushes = [call for call in between if call.name in FLUSHES and call.text.endswith("= 0")]
    return any(write.ended < flush.began for write in writes for flush in flushes)
