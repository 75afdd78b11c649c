"""Long-polls for messages, prints each one, and only then confirms it."""

import json
import os
from typing import Any
from urllib.request import Request, urlopen

URL = os.environ.get("POSTROOM_URL", "http://127.0.0.1:8080")
HEADERS = {"Authorization": f"Bearer {os.environ['POSTROOM_KEY']}"}


def call(path: str, body: dict[str, str] | None = None) -> Any:
    data = json.dumps(body).encode() if body else None
    with urlopen(Request(URL + path, data, HEADERS), timeout=60) as response:
        return json.load(response)


while True:
    for message in call("/v1/messages/sync?wait_ms=50000"):
        print(f"{message['sender']}: {message['content'].get('text', '')}", flush=True)
        call("/v1/messages/sync/ack", {"last_delivery_id": message["delivery_id"]})
