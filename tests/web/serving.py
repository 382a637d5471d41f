"""A dashboard on a real loopback port, and a client or browser to use it with."""

import os
import re
import shutil
import threading
from contextlib import contextmanager

import httpx
import pytest

from firstprint.settings import Settings
from firstprint.web.access import Access
from firstprint.web.app import create_app
from firstprint.web.server import address, listen, server

PATIENCE_MS = 120_000
HEADER = "X-Forwarded-User"
TEAM = {
    "identity_header": HEADER,
    "trusted_proxies": "127.0.0.1",
    "reviewers": "reviewer1,reviewer2",
    "viewers": "viewer1",
}
_QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def serving(warehouse, **settings):
    """The dashboard's address on a free loopback port, and its Access."""
    chosen = Settings(dashboard_port=0, **settings)
    access = Access(chosen)
    running = server(create_app(warehouse, access, chosen))
    with listen(chosen) as listener:
        thread = threading.Thread(target=running.run, args=([listener],))
        home = address(listener)
        thread.start()
        try:
            yield home, access
        finally:
            running.should_exit = True
            thread.join()


@contextmanager
def client_of(warehouse, **settings):
    """A client that plays the team's proxy, signed in as reviewer1."""
    with serving(warehouse, **TEAM | settings) as (home, _), plain_client(home) as client:
        client.headers[HEADER] = "reviewer1"
        yield client


def plain_client(home):
    return httpx.Client(base_url=home, follow_redirects=True, trust_env=False, timeout=120)


def form_token(client):
    return re.search(r'name="form_token" value="(\w+)"', client.get("/cases").text)[1]


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium")
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET_CHROMIUM)
