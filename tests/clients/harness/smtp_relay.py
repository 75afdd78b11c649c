"""An SMTP server on loopback, which receives the e-mail that Postroom sends."""

import asyncio
import queue
import threading
from collections import defaultdict

from aiosmtpd.smtp import SMTP


class SmtpRelay:
    """Queues each e-mail under its first recipient. `refusals` maps addresses to SMTP errors."""

    def __init__(self):
        self.refusals = {}
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._queues, self._lock = defaultdict(queue.Queue), threading.Lock()

    def __enter__(self):
        listening = self._loop.create_server(
            lambda: SMTP(self, hostname="mail.example.test"), "127.0.0.1", 0
        )
        self._listener = self._loop.run_until_complete(listening)
        self.url = f"smtp://127.0.0.1:{self._listener.sockets[0].getsockname()[1]}"
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._listener.close()
        self._loop.close()

    def queue_for(self, address):
        with self._lock:
            return self._queues[address]

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if refusal := self.refusals.get(address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.queue_for(envelope.rcpt_tos[0]).put(envelope)
        return "250 OK"
