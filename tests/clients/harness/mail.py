"""Reads the codes that the server sends by e-mail."""

import email
import email.policy
import re
import time

from support.waiting import TIMEOUT


def parse(raw):
    return email.message_from_bytes(raw, policy=email.policy.default)


def code_in(mail):
    found = re.search(r"\b\d{6}\b", mail.get_content())
    return found and found[0]


class Outbox:
    def __init__(self, server):
        self._server = server
        self._taken = server.files("outbox/*.eml")

    def unread(self, address):
        mails = {path: parse(path.read_bytes()) for path in self._new_files()}
        return {path: mail for path, mail in mails.items() if mail["To"] == address}

    def _new_files(self):
        return self._server.files("outbox/*.eml") - self._taken

    def take_code(self, address):
        """Mail is written after the request is answered, and a folder can only be polled."""
        deadline = time.monotonic() + TIMEOUT
        while time.monotonic() < deadline:
            for path, mail in self.unread(address).items():
                if code := code_in(mail):
                    self._taken.add(path)
                    return code
            time.sleep(0.01)
        raise TimeoutError(f"no code came for {address}")
