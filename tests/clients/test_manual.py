"""The manual lists the server's error codes, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "fuzz/README.md"])


def prose(page):
    """The page without its fenced code blocks."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As GitHub derives them from headings. A repeated heading gets a number."""
    found = set()
    for heading in re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE):
        anchor = first = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{first}-{repeats}"
        found.add(anchor)
    return found


def relative_links(page):
    links = re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`]*`", "", prose(page)))
    return [link for link in links if not re.match(r"[a-z]+:", link)]


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_relative_link_resolves(page):
    assert [link for link in relative_links(page) if not resolves(page, link)] == []


def test_the_error_table_lists_each_of_the_servers_codes_once(server):
    schemas = server.as_admin("GET", "/openapi.json")["components"]["schemas"]
    table = prose(ROOT / "docs/errors.md")
    documented = re.findall(r"^\| `([A-Z_]+)` \| \d{3} \|", table, flags=re.MULTILINE)
    assert sorted(documented) == sorted(schemas["ErrorCode"]["enum"])


def test_other_pages_give_each_code_the_status_in_the_error_table():
    table = prose(ROOT / "docs/errors.md")
    statuses = dict(re.findall(r"^\| `([A-Z_]+)` \| (\d{3}) \|", table, flags=re.MULTILINE))
    wrong = [
        f"{page.name}: {status} {code}"
        for page in PAGES
        for status, code in re.findall(r"`(\d{3}) ([A-Z_]+)`", prose(page))
        if statuses.get(code) != status
    ]
    assert wrong == []
