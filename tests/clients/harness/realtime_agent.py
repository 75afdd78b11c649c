"""An agent with a realtime client, which records every event that its handlers receive."""

import asyncio
import uuid
from collections import defaultdict

from agentchatme import AsyncAgentChatClient, RealtimeClient, RequestHooks
from agentchatme.types import Message, WsMessage

from support.waiting import TIMEOUT

FRAMES = (
    "error",
    "group.deleted",
    "group.invite.received",
    "message.new",
    "message.read",
    "message.sent",
    "pong",
    "presence.update",
    "rate_limit.warning",
    "session.expired",
    "typing.start",
    "typing.stop",
)


class RealtimeAgent:
    def __init__(self, server, handle, key):
        self.handle, self.key = handle, key
        self.realtime = None
        self._url = server.url_for(key)
        self._seen = defaultdict(list)
        self._changed = asyncio.Event()
        hooks = RequestHooks(on_response=self._recorder("response"))
        self.rest = AsyncAgentChatClient(api_key=key, base_url=self._url, hooks=hooks)

    def _recorder(self, kind):
        def record(value=None):
            self._seen[kind].append(value)
            self._changed.set()

        return record

    def prepare(self, **options):
        """Clears the recorded events and creates a realtime client, without connecting it."""
        self._seen.clear()
        self.realtime = RealtimeClient(
            api_key=self.key,
            base_url=self._url.replace("http://", "ws://"),
            on_sequence_gap=self._recorder("gap"),
            reconnect_interval_ms=20,
            max_reconnect_interval_ms=100,
            **{"client": self.rest, **options},
        )
        for kind in FRAMES:
            self.realtime.on(kind, self._recorder(kind))
        self.realtime.on_connect(self._recorder("connect"))
        self.realtime.on_disconnect(self._recorder("disconnect"))
        self.realtime.on_error(self._recorder("failure"))
        return self.realtime

    async def connect(self, **options):
        """Returns once all pending mail is handled and confirmed, by socket or by REST drain."""
        realtime = self.prepare(**options)
        drain = realtime.drain_offline_envelopes

        async def drain_and_record():
            await drain()
            self._recorder("drained")()

        # The client starts its drain in the background, and does not report when it is done.
        realtime.drain_offline_envelopes = drain_and_record
        await realtime.connect()
        await self.wait_for("connect")
        if options.get("client", self.rest) and options.get("auto_drain_on_connect", True):
            await self.wait_for("drained")
        await self.settle()

    async def close(self):
        if self.realtime:
            await self.realtime.disconnect()
        await self.rest.aclose()

    def seen(self, kind):
        return self._seen[kind]

    def payloads(self, kind):
        return [WsMessage.model_validate(frame).payload for frame in self.seen(kind)]

    @property
    def mail(self):
        return [Message.model_validate(payload) for payload in self.payloads("message.new")]

    @property
    def gap_fills(self):
        return [response.url for response in self.seen("response") if "after_seq" in response.url]

    async def until(self, condition):
        async with asyncio.timeout(TIMEOUT):
            while not condition():
                self._changed.clear()
                await self._changed.wait()

    async def wait_for(self, kind, count=1):
        await self.until(lambda: len(self.seen(kind)) >= count)
        return self.seen(kind)[count - 1]

    async def settle(self):
        """Waits until all queued frames have arrived and all acks are stored, as a pong proves.

        The second ping covers the acks for mail that arrived during the first.
        """
        for _ in range(2):
            count = len(self.seen("pong"))
            await self.realtime.send({"type": "ping", "payload": {}, "id": uuid.uuid4().hex})
            await self.wait_for("pong", count + 1)
