"""NATS and S3, which all the nodes of a run share."""

import atexit
import functools
import json
import subprocess
import sys

from support import services


@functools.cache
def environment():
    """Starts them on first use, and returns the environment variables that point to them."""
    process = subprocess.Popen(
        [sys.executable, services.__file__, "nats", "s3"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    atexit.register(process.communicate)
    return json.loads(process.stdout.readline())
