"""The shared `wait_until`, with a longer timeout, because these tests run under load."""

from functools import partial

from support import waiting

# In seconds.
TIMEOUT = 90

wait_until = partial(waiting.wait_until, timeout=TIMEOUT)
