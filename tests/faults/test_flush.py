"""The WAL is flushed before the 201 is sent.

Killing the server cannot show this, because the kernel's page cache survives the process.
"""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import strace
from harness.server import Server
from harness.waiting import wait_until

CALLS = ",".join(strace.READS + strace.WRITES + strace.FLUSHES)


def test_the_wal_is_flushed_between_each_request_and_its_201(tmp_path):
    log = tmp_path / "strace.log"
    # With -D the server is our own child, and strace ends when it does. -s fits a whole page.
    wrapper = ["strace", "-D", "-f", "-y", "-s", "65536", "-e", f"trace={CALLS}", "-o", str(log)]
    trial = subprocess.run(["strace", "-o", tmp_path / "trial", "true"], capture_output=True)
    if b"Operation not permitted" in trial.stderr:
        pytest.skip("this machine does not allow ptrace")
    markers = [f"flush-marker-{number:02}" for number in range(12)]
    with Server(wrapper=wrapper) as server:
        server.call("POST", "/v1/agents", {"handle": "reader"})

        def send(marker):
            message = {"to": "reader", "client_msg_id": marker, "content": "Keep this."}
            assert server.request("POST", "/v1/messages", message).status_code == 201

        for marker in markers[:4]:
            send(marker)
        # These may share a flush.
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(send, markers[4:]))

        def is_logged():
            calls = strace.parse(log.read_text())
            return all(strace.answer_to(calls, marker) for marker in markers)

        wait_until(is_logged, "strace to log every answer")
        calls = strace.parse(log.read_text())
    assert [marker for marker in markers if not strace.is_flushed_first(calls, marker)] == []


LINES = {
    "read": '1 recvfrom(9<socket:[7]>, "marker", 99, 0, NULL, NULL) = 6',
    "write": '2 pwrite64(5</d/postroom.db-wal>, "marker", 4096, 0) = 4096',
    "flush": "2 fsync(5</d/postroom.db-wal> <unfinished ...>",
    "done": "2 <... fsync resumed>) = 0",
    "failed": "2 <... fsync resumed>) = -1 EIO (Input/output error)",
    "other": "2 fsync(6</d/search/index.db-wal>) = 0",
    "answer": '1 sendto(9<socket:[7]>, "HTTP/1.1 201 Created", 20, 0, NULL, 0) = 20',
}


@pytest.mark.parametrize(
    ("steps", "is_flushed"),
    [
        ("read write flush done answer", True),
        ("read write flush answer done", False),
        ("read flush done write answer", False),
        ("read write flush failed answer", False),
        ("read write other answer", False),
    ],
)
def test_the_trace_check_accepts_only_a_flush_between_write_and_answer(steps, is_flushed):
    calls = strace.parse("\n".join(LINES[step] for step in steps.split()))
    assert strace.is_flushed_first(calls, "marker") == is_flushed
