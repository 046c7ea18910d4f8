"""The page in Chromium, against a real demo of the prepayment home that makes browsers pair."""

import asyncio
import contextlib
import re
from datetime import datetime

import pytest
import pytest_asyncio
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from devices.basics.times import DAY, HOUR, LONDON
from tests.support.browser import chromium
from tests.support.display import Home
from tests.support.hub import running_demo
from tests.support.waiting import until

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.timeout(400)]
expect.set_options(timeout=60_000)

PAGES = ("Now", "History", "Payments", "Insights", "Settings")
WCAG_2_2_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as browser:
        yield browser


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def hub(browser, tmp_path_factory):
    flags = ("--home", "prepayment", "--pair-on-loopback", "--speed", 0)
    async with running_demo(tmp_path_factory.mktemp("demo"), *flags) as hub:
        yield hub


@contextlib.asynccontextmanager
async def opened(browser, url):
    """In a zone far from the hub's. A script error or a breach of the page's policy fails it."""
    page = await browser.new_page(timezone_id="Pacific/Auckland", reduced_motion="reduce")
    page.set_default_timeout(60_000)
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
    try:
        await page.goto(url)
        yield page
    finally:
        await page.close()
    assert problems == []


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser, hub):
    """Paired as by scanning the QR code."""
    async with opened(browser, (await hub.call("display.pair"))["url"]) as page:
        await expect(page.locator("#power")).to_be_visible()
        yield page


async def go(page, name):
    link = page.get_by_role("navigation").get_by_role("link", name=name)
    await link.press("Enter")
    await expect(link).to_have_attribute("aria-current", "page")
    await expect(page.locator(".empty")).to_have_count(0)


async def assert_accessible(page):
    options = {"runOnly": WCAG_2_2_AA, "resultTypes": ["violations"]}
    results = await Axe().run(page, options=options)
    assert results.violations_count == 0, results.generate_report()
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")


async def top_up_code(hub, fuel, pounds):
    return (await hub.call("supplier.top_up", amount_gbp=pounds, send=False, fuel=fuel))["utrn"]


async def test_pairing_by_code_and_revoking(browser, hub):
    async with opened(browser, hub.url) as page:
        await page.get_by_label("Pairing code").fill("1")
        await page.keyboard.press("Enter")
        await expect(page.get_by_role("status")).to_contain_text("That code is wrong")
        await assert_accessible(page)

        code = re.search(r"enter (\d{4} \d{4})", (await hub.cli("display", "pair")).out)[1]
        await page.get_by_label("Pairing code").fill(code)
        await page.get_by_label("Name for this screen").fill("Kitchen")
        await page.get_by_role("button", name="Connect").click()
        await expect(page.locator("#power")).to_be_visible()

        assert re.search("Kitchen +browser", (await hub.cli("display", "list")).out)
        assert (await hub.cli("display", "revoke", "kitchen")).out == "Revoked Kitchen.\n"
        await expect(page.get_by_label("Pairing code")).to_be_visible()


async def test_live_power_in_words_and_the_time_in_london(page, hub):
    now = datetime.fromisoformat((await hub.call("status"))["time"]).astimezone(LONDON)
    await expect(page.locator("header time")).to_have_text(f"{now:%A %-d %B %H:%M}")
    for watts, figure, level in [
        (90, "90 W", "Low use"),
        (8250, "8.25 kW", "High use"),
        (-1200, "1.20 kW", "Sending to the grid"),
    ]:
        await hub.call("sim.power", watts=watts)
        await expect(page.locator("#power")).to_have_text(figure)
        await expect(page.locator(".level")).to_have_text(level)
    await hub.call("sim.power", watts=None)


async def test_markup_in_a_message_stays_text(page, hub):
    text = '<img src=x onerror="document.title=1"><b>Hello</b> &amp; goodbye'
    await hub.call("supplier.message", text=text)
    await expect(page.locator(".message .quoted")).to_have_text(text)
    await expect(page.locator(".message img, .message b")).to_have_count(0)


async def test_a_top_up_restores_the_supply(page, hub):
    # Only a friendly period would keep the supply on, and the demo starts at the real time.
    await hub.call(
        "supplier.prepayment",
        settings={"friendly_hours": None, "friendly_days": "", "friendly_dates": ""},
    )
    await hub.call("supplier.adjust", amount_gbp=-10)
    await expect(page.get_by_text("Electricity is off.")).to_be_visible()
    await page.get_by_role("link", name="Top up").click()
    card = page.locator(".account.electricity")
    await expect(card).to_contain_text("Debt to clear£7.25")
    await assert_accessible(page)

    await card.get_by_label("Top-up code").fill(await top_up_code(hub, "electricity", 20))
    await card.get_by_role("button", name="Top up").click()
    await expect(card).to_contain_text("Your top-up of £20.00 was accepted.")
    await card.get_by_role("button", name="Restore supply").click()
    await expect(card).to_contain_text("Supply on")
    # A fifth of the top-up went to the debt.
    await expect(page.locator("#electricity-balance")).to_have_text("£10.20 credit")


async def test_a_gas_top_up_waits_for_the_meter_to_wake(page, hub):
    await go(page, "Payments")
    card = page.locator(".account.gas")
    await hub.call("sim.off", id=hub.ids["gsme"])
    await card.get_by_label("Top-up code").fill(await top_up_code(hub, "gas", 5))
    await page.keyboard.press("Enter")
    await expect(card).to_contain_text("The gas meter is asleep")

    await hub.call("sim.on", id=hub.ids["gsme"])
    await hub.call("sim.wake", id=hub.ids["gsme"])
    await expect(card).to_contain_text("Your top-up of £5.00 was accepted.")
    await expect(page.locator("#gas-balance")).to_have_text("£23.50 credit")


async def test_history_by_keyboard_and_insights(page):
    await go(page, "History")
    chart = page.get_by_role("slider")
    await chart.press("Home")
    await expect(chart).to_have_attribute("aria-valuetext", re.compile("kWh.*Fortnight before: £"))
    await chart.press("ArrowRight")
    await expect(chart).to_have_attribute("aria-valuenow", "2")
    await page.get_by_label("Days").press("ArrowLeft")
    await expect(chart).to_have_attribute("aria-valuemax", re.compile("46|48|50"))
    async with page.expect_download() as download:
        await page.get_by_role("link", name="Download").click()
    assert (await download.value).suggested_filename == "electricity-by-half-hour.csv"

    await go(page, "Insights")
    await page.get_by_label("Monthly gas budget").fill("5000")
    await page.keyboard.press("Enter")
    await expect(page.get_by_text("On track")).to_be_visible()
    await page.get_by_role("button", name="Compare").click()
    await expect(page.get_by_text("The same cost")).to_be_visible()
    await page.get_by_label("Price (p per kWh)").fill("99")
    await page.keyboard.press("Enter")
    await expect(page.get_by_text("dearer")).to_be_visible()


async def test_the_privacy_pin(page, hub):
    await go(page, "Settings")
    await page.get_by_label("Choose four digits").fill("2468")
    await page.keyboard.press("Enter")
    await expect(page.get_by_role("button", name="Unlock")).to_be_visible()
    await go(page, "Payments")
    await expect(page.get_by_text("This page is private")).to_be_visible()
    await assert_accessible(page)
    await page.get_by_label("Privacy PIN").fill("2468")
    await page.keyboard.press("Enter")
    await expect(page.locator("#gas-balance")).to_contain_text("£")
    assert (await hub.cli("display", "clear-pin")).status == 0


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 320)])
async def test_axe_finds_no_violation(page, scheme, width):
    await page.emulate_media(color_scheme=scheme)
    for name in PAGES:
        await go(page, name)
        # Tall enough that the bar of tabs covers nothing, as it would not once scrolled to.
        await page.set_viewport_size({"width": width, "height": 4000})
        await assert_accessible(page)


async def test_gas_half_hours_add_up_to_the_meters_day_after_midnight(page, hub):
    async def get(path):
        return await page.evaluate("path => fetch(path).then(reply => reply.json())", path)

    today = (await get("/api/v1/history?fuel=gas"))["to"]
    await hub.call("sim.advance", seconds=DAY + HOUR)

    async def agree():
        days = (await get("/api/v1/display"))["gas"]["days"]
        total = next((day["kwh"] for day in days if day["date"] == today), None)
        rows = (await get(f"/api/v1/history?fuel=gas&by=half_hour&date={today}"))["rows"]
        kwh = [row["kwh"] for row in rows]
        await asyncio.sleep(0.3)
        # The log is in whole litres, of about 11 Wh each.
        return total and None not in kwh and sum(kwh) == pytest.approx(total, abs=0.05)

    await until(agree, 90)


async def test_a_lost_meter_is_marked_and_comes_back(page, hub):
    await hub.call("sim.off", id=hub.ids["esme"])
    await expect(page.get_by_text("The electricity meter is out of reach.")).to_be_visible()
    await expect(page.locator(".hero")).to_contain_text("Out of date")
    await expect(page.locator(".today.gas")).not_to_contain_text("Out of date")
    await assert_accessible(page)
    await hub.call("sim.on", id=hub.ids["esme"])
    await expect(page.locator(".hero")).to_contain_text("Live")


async def test_negative_costs_hang_below_the_axis_and_the_page_finds_the_hub_again(browser):
    tariff = {"unit_rate_p": 20, "rates": [{"unit_rate_p": -5, "times": ["01:00-02:00"]}]}
    async with Home(tariff=tariff) as home:
        await home.serve()
        async with opened(browser, f"{home.web.url}#history") as page:
            await page.get_by_label("Half hours").click()
            await expect(page.locator("rect.below")).to_have_count(2)
            axis = float(await page.locator("line.zero").get_attribute("y1"))
            assert float(await page.locator("rect.below").first.get_attribute("y")) == axis

            home.web.problems, home.clock.doubt = lambda: ["clock"], "no time source"
            home.meter.fix_load(5)
            await expect(page.get_by_text("The hub is not sure of the time")).to_be_visible()
            await expect(page.locator("header time")).to_have_count(0)

            await home.web.stop()
            await expect(page.get_by_text("The hub is out of reach.")).to_be_visible()
            await home.serve(port=home.web.port)
            await expect(page.get_by_text("The hub is out of reach.")).to_be_hidden()
