"""Two ways to simulate a full disk."""

import errno
import resource
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol


class Disk(Protocol):
    name: str
    path: Path

    def fill(self, pid: int) -> None: ...

    def free(self, pid: int) -> None: ...


class Tmpfs:
    """Fills a small tmpfs, so that writes fail with ENOSPC."""

    name = "a full tmpfs"

    def __init__(self, path: Path) -> None:
        self.path = path

    def fill(self, pid: int) -> None:
        with (self.path / "filler").open("ab", buffering=0) as filler:
            try:
                while True:
                    filler.write(bytes(1 << 20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise

    def free(self, pid: int) -> None:
        (self.path / "filler").unlink()


class SizeLimit:
    """Needs no privilege. Every write to a file fails, with EFBIG."""

    name = "a limit on file size"

    def __init__(self, path: Path) -> None:
        self.path = path
        self._usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(self, pid: int) -> None:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, self._usual[1]))

    def free(self, pid: int) -> None:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, self._usual)


@contextmanager
def small_disk(path: Path, *, may_mount: bool) -> Iterator[Disk]:
    # Room for the largest WAL that the server keeps between checkpoints.
    mount = ["mount", "-t", "tmpfs", "-o", "size=96m", "tmpfs", path]
    if not may_mount or subprocess.run(mount, capture_output=True).returncode != 0:
        yield SizeLimit(path)
        return
    try:
        yield Tmpfs(path)
    finally:
        subprocess.run(["umount", "--lazy", path], check=True)
