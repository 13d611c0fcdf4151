"""Debian's Chromium, headless."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests import needs


@contextmanager
def browser_page(**options):
    """A page, and the list that its script errors and outside requests go into."""
    path, trouble = needs.program("chromium"), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        page = browser.new_page(**options)
        page.on("pageerror", trouble.append)
        local = ("file:", "data:", "http://127.0.0.1:")
        page.on("request", lambda r: r.url.startswith(local) or trouble.append(r.url))
        yield page, trouble
        browser.close()
