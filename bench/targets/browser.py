"""The display's page in a real headless Chromium."""

import contextlib
import importlib.util
import shutil
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from playwright.async_api import Page

# Nothing of Chromium's own may go to the network.
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# The page notes the time itself, so that Playwright's own delays are not counted.
_WATCH = """text => {
  window.shown = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (document.getElementById("power")?.textContent !== text) return;
      observer.disconnect();
      resolve(Date.now() / 1000);
    });
    observer.observe(document.body, { subtree: true, childList: true, characterData: true });
  });
}"""


def lacking() -> str | None:
    """Why there can be no browser, if there cannot."""
    if not shutil.which("chromium"):
        return "needs Chromium"
    if not importlib.util.find_spec("playwright"):
        return "needs Playwright, which `make test` installs"
    return None


class Dial:
    """The figure for power on the first page."""

    def __init__(self, page: "Page") -> None:
        self._page = page

    async def expect(self, watts: int) -> None:
        """`watts` is a multiple of ten, which the page does not round."""
        await self._page.evaluate(
            _WATCH, f"{watts} W" if watts < 1000 else f"{watts / 1000:.2f} kW"
        )

    async def shown_at(self) -> float:
        """The Unix time at which the expected figure came into the document."""
        return float(await self._page.evaluate("window.shown"))


@contextlib.asynccontextmanager
async def opened(url: str) -> AsyncIterator[Dial]:
    from playwright.async_api import async_playwright

    async with async_playwright() as playwright:
        path = shutil.which("chromium")
        async with await playwright.chromium.launch(executable_path=path, args=_OFFLINE) as browser:
            page = await browser.new_page()
            await page.goto(url)
            await page.locator("#power").wait_for()
            yield Dial(page)
