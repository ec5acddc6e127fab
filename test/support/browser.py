"""A real `quat-control view` process, and its page in headless Chromium."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

LAPTOP = {"width": 1366, "height": 768}
PATIENCE_S = 60.0
KEY_MS = 60  # Over the 50 ms within which viser sends only the last key.


@contextmanager
def chromium():
    """QUAT_CONTROL_BROWSER names one that is not on the path."""
    names = os.environ.get("QUAT_CONTROL_BROWSER", "chromium chromium-browser google-chrome")
    path = next(filter(None, map(shutil.which, names.split())), None)
    if path is None:
        pytest.skip("needs Chromium: install it, or name it in QUAT_CONTROL_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--enable-unsafe-swiftshader", "--disable-quic"]
        )
        yield browser
        browser.close()


def eventually(read, expected):
    deadline = time.monotonic() + PATIENCE_S
    while (found := read()) != expected and time.monotonic() < deadline:
        time.sleep(0.05)
    assert found == expected, f"{found!r} is not {expected!r}"


class View:
    """Its settings are kept in `folder`. With no browser there is only the process."""

    def __init__(self, browser, folder, *flags, width=LAPTOP["width"]):
        command = [sys.executable, "-m", "quat_control", "view", "--port", "0", *map(str, flags)]
        self.process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "XDG_CONFIG_HOME": str(folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.folder = folder
        self.page, self.said, self.requests, self.script_errors = None, "", [], []
        for line in self.process.stdout:
            self.said += line
            if found := re.search(r"http://\S+", line):
                self.url = found[0]
                break
        else:
            raise AssertionError(self.process.communicate()[1])
        if browser:
            self._open(browser, {**LAPTOP, "width": width})

    def _open(self, browser, viewport):
        context = browser.new_context(viewport=viewport, permissions=["clipboard-read"])
        self.page = page = context.new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.script_errors.append(str(error)))
        page.goto(self.url)
        page.locator('[data-group="quaternion"]').wait_for()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if self.page:
            if failure:
                self.page.screenshot(path=self.folder / "failure.png")
            self.page.context.close()
        self.process.send_signal(signal.SIGINT)
        try:
            _, self.errors = self.process.communicate(timeout=PATIENCE_S)
        finally:
            self.process.kill()
        assert "Traceback" not in self.errors, self.errors
        assert failure or (self.process.returncode, self.script_errors) == (0, [])

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()

    def field(self, label):
        """The input that follows a label, in the tab that is open."""
        after = "xpath=following::*[self::textarea or self::input[not(@type='hidden')]][1]"
        return self.shown(label, exact=True).locator(after)

    def type(self, label, text):
        """Type over what is there, key by key."""
        field = self.field(label)
        field.focus()
        field.press("Control+a")
        if text:
            field.press_sequentially(text, delay=KEY_MS)
        else:
            field.press("Backspace")
        self._pause()

    def paste(self, label, text):
        self.field(label).fill(text)
        self._pause()

    def choose(self, label, option):
        self.field(label).click()
        self.page.get_by_role("option", name=option).first.click()
        self._pause()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()
        self._pause()

    def _pause(self):
        """viser keeps only the last of the inputs within 50 ms, so go at a person's pace.

        One input may send two messages. The page's own timers stay in order however busy it is.
        """
        for _ in range(2):
            self.page.evaluate("new Promise(done => setTimeout(done, 60))")

    def shown(self, text, exact=False):
        return self.page.get_by_text(text, exact=exact).locator("visible=true").last

    def numbers(self, group):
        cells = self.page.locator(f'[data-group="{group}"] .numbers span').all_text_contents()
        return [float(cell) for cell in cells]

    def fact(self, name):
        return "".join(self.page.locator(f'[data-fact="{name}"]').all_text_contents())

    def expect(self, group, values, within=1e-4):
        eventually(lambda: self.numbers(group), pytest.approx(list(values), abs=within))

    def expect_fact(self, name, text):
        eventually(lambda: self.fact(name), text)
