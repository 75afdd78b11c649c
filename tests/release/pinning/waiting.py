import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# In seconds. Only a failure takes this long.
PATIENCE = 30


def wait_for(what: str, look: Callable[[], T | None]) -> T:
    """Gives the first result of `look` that is not empty."""
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE} s for {what}")
        time.sleep(0.05)
    return found
