"""Launches the server binary as a child process."""

import os
import select
import shutil
import signal
import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from support.ports import HOST, ReservedPort

BINARY = Path(
    os.environ.get("POSTROOM_TEST_BINARY") or Path(__file__).parents[2] / "target/debug/postroom"
).resolve()

# In seconds, for a process to start or to exit. The fault tests do both under load.
PROCESS_TIMEOUT = 90
LOG_TAIL_LINES = 40


def clean_environment() -> dict[str, str]:
    """This process's environment, without any settings for a real server, bucket or proxy."""
    # The client tests set SSL_CERT_DIR to hide the root certificates, which the S3 client needs.
    prefixes = ("POSTROOM_", "AWS_", "SSL_CERT_DIR")
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(prefixes) and not name.lower().endswith("_proxy")
    }


class ServerProcess:
    """One server on a loopback port. It can be stopped and started again on the same port.

    `environment` is the child's whole environment. `wrapper` is a command that execs the server,
    as `strace -D` does. With `capture_log` off, the server writes to this process's stderr.
    """

    def __init__(
        self,
        *flags: str | Path,
        environment: Mapping[str, str],
        binary: Path = BINARY,
        wrapper: Sequence[str] = (),
        cwd: Path | None = None,
        capture_log: bool = True,
    ) -> None:
        self._reserved_port = ReservedPort()
        self.port = self._reserved_port.number
        self.url = f"http://{HOST}:{self.port}"
        self._command = [*wrapper, binary, "--listen", f"{HOST}:{self.port}", *flags]
        self._environment = environment
        self._cwd = cwd
        self._capture_log = capture_log
        self._process: subprocess.Popen[bytes] | None = None
        self._log: deque[bytes] = deque(maxlen=LOG_TAIL_LINES)
        self._log_reader: threading.Thread | None = None

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def is_started(self) -> bool:
        return self._process is not None

    @property
    def exit_status(self) -> int | None:
        """None unless the process has exited and `wait` has not been called since."""
        return self._process.poll() if self._process else None

    @property
    def log_tail(self) -> str:
        return b"".join(self._log.copy()).decode(errors="replace")

    def spawn(self) -> None:
        """Starts the process without waiting for it to listen."""
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            cwd=self._cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            # A pipe, because a log file would stop growing when a test limits file size.
            stderr=subprocess.PIPE if self._capture_log else None,
            # The child inherits Python's ignored SIGXFSZ, so a write over that limit fails
            # instead of killing it.
            restore_signals=False,
        )
        if self._capture_log:
            self._log_reader = threading.Thread(
                target=self._read_log, args=[self._process.stderr], daemon=True
            )
            self._log_reader.start()

    def read_banner(self) -> str:
        """Waits until the server is listening, and returns what it printed."""
        readable, _, _ = select.select([self._process.stdout], [], [], PROCESS_TIMEOUT)
        banner = self._process.stdout.read1().decode() if readable else ""
        if self.url not in banner:
            self.send_signal(signal.SIGKILL)
            self.wait()
            raise RuntimeError(f"the server did not start; it printed {banner!r}\n{self.log_tail}")
        return banner

    def start(self) -> None:
        self.spawn()
        self.read_banner()

    def send_signal(self, number: signal.Signals) -> None:
        if self._process:
            self._process.send_signal(number)

    def wait(self) -> int | None:
        """Waits for the process to exit. Returns its status, or None if it was not started."""
        if not self._process:
            return None
        status = self._process.wait(PROCESS_TIMEOUT)
        self._process.stdout.close()
        if self._log_reader:
            self._log_reader.join(PROCESS_TIMEOUT)
        self._process = None
        return status

    def close(self) -> None:
        """Kills the process if it is running, and releases its port."""
        self.send_signal(signal.SIGKILL)
        self.wait()
        self._reserved_port.release()

    def _read_log(self, stderr: IO[bytes]) -> None:
        with stderr:
            for line in stderr:
                self._log.append(line)


class TemporaryServer(ServerProcess):
    """A server with a new data dir, which `close` deletes.

    `environment` is added to `clean_environment()`.
    """

    def __init__(
        self,
        *flags: str | Path,
        environment: Mapping[str, str] | None = None,
        parent_dir: Path | None = None,
        **options: Any,
    ) -> None:
        self.data_dir = Path(tempfile.mkdtemp(prefix="postroom-", dir=parent_dir))
        environment = {**clean_environment(), "RUST_LOG": "warn", **(environment or {})}
        super().__init__("--data-dir", self.data_dir, *flags, environment=environment, **options)

    def read_admin_key(self) -> str:
        given = self._environment.get("POSTROOM_ADMIN_KEY")
        return given or (self.data_dir / "admin.key").read_text().strip()

    def close(self) -> None:
        super().close()
        shutil.rmtree(self.data_dir)
