"""Debian's Chromium, headless."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests import needs

WALL, PHONE = {"width": 1920, "height": 1080}, {"width": 360, "height": 640}
_READABLE = """selector => [...document.querySelectorAll(selector)].filter((one) => {
    const { left, top, right, bottom } = one.getBoundingClientRect();
    const inside = left >= 0 && top >= 0 && right <= innerWidth && bottom <= innerHeight;
    const whole = one.scrollHeight <= one.clientHeight + 3 || !one.clientHeight;
    const points = [0.1, 0.5, 0.9].map((at) => [left + at * (right - left), (top + bottom) / 2]);
    const bare = points.every((point) => one.contains(document.elementFromPoint(...point)));
    return inside && whole && bare && parseFloat(getComputedStyle(one).fontSize) >= 11;
}).map((one) => one.textContent)"""


def on_first_screen(page, selector):
    """The texts that can be read without scrolling: not covered, cut short or under 11 pixels."""
    page.evaluate("scrollTo(0, 0)")
    return page.evaluate(_READABLE, selector)  # in one step, since the page replaces its elements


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
