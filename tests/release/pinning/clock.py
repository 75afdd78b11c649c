"""Sets the time that the binary sees, so that nothing in a fixture expires."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path


@dataclass(frozen=True)
class Clock:
    """Timers run even if `is_stopped`, but nothing that is stored comes due or expires."""

    start: datetime
    is_stopped: bool = False

    def environment(self) -> dict[str, str]:
        offset = round((self.start - datetime.now(UTC)).total_seconds())
        return {
            "LD_PRELOAD": str(_library()),
            "FAKETIME": f"{self.start:%Y-%m-%d %H:%M:%S}" if self.is_stopped else f"{offset:+d}",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "TZ": "UTC",
        }


def _library() -> Path:
    for pattern in ("lib/*/faketime", "lib*/faketime", "local/lib/faketime"):
        for path in Path("/usr").glob(f"{pattern}/libfaketimeMT.so.1"):
            return path
    raise RuntimeError("libfaketime is missing; on Debian, `apt-get install libfaketime`")
