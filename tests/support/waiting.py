"""Waits for conditions, so that a slow machine makes a test take longer instead of failing."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

T = TypeVar("T")

# In seconds. It only ends a wait that has hung; no passing test comes near it.
TIMEOUT = 30
POLL_INTERVAL = 0.02


def wait_until(condition: Callable[[], T | None], what: str, timeout: float = TIMEOUT) -> T:
    """Polls `condition` and returns its first truthy result. `what` goes into the timeout error."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(POLL_INTERVAL)
    return result


async def wait_until_async(condition: Callable[[], Awaitable[T | None]], what: str) -> T:
    """`wait_until` for an async condition."""
    try:
        async with asyncio.timeout(TIMEOUT):
            while not (result := await condition()):
                await asyncio.sleep(POLL_INTERVAL)
    except TimeoutError as error:
        raise TimeoutError(f"waited {TIMEOUT} s for {what}") from error
    return result
