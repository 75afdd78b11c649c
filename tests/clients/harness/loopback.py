"""Blocks every host but 127.0.0.1, because a client with no base URL calls a public host."""

import os
import sys

# The client swallows some errors and retries others, so blocked hosts are also recorded.
blocked_hosts = []


def install():
    # A proxy on loopback would let a request bypass the check.
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[name]
    sys.addaudithook(_check)


def _check(event, args):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = args[0]
    elif event == "socket.connect" and isinstance(args[1], tuple):
        host = args[1][0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    if host != "127.0.0.1":
        blocked_hosts.append(host)
        raise PermissionError(f"tests may reach only 127.0.0.1, not {host}; pass `base_url`")
