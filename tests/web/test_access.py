import asyncio
import ssl

import pytest

from devices.basics.errors import HanhubError
from tests.support.display import Home
from tests.support.tls import write_certificate
from web import door
from web.access import CODE_SECONDS, Access
from web.guard import REQUESTS_A_MINUTE
from web.privacy import UNLOCKED_SECONDS
from web.server import STATIC

PERSONAL = ("/api/v1/history", "/api/v1/history.csv", "/api/v1/insights", "/metrics")
GUARDED = ("/api/v1/display", "/api/v1/events", *PERSONAL)


@pytest.fixture
async def home():
    async with Home(days=1) as home:
        yield home


async def status(client, path="/api/v1/display", **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    async with client.get(path, headers=headers) as response:
        return response.status


async def pair(client, code):
    return await client.post("/api/v1/pair", json={"code": code, "name": "Kitchen\x1b[2J"})


async def test_nothing_personal_is_served_until_a_browser_pairs(home):
    client = await home.serve(pair_on_loopback=True)
    assert {await status(client, path) for path in GUARDED} == {401}
    assert (await client.post("/api/v1/electricity/emergency-credit")).status == 401
    assert await status(client, "/") == await status(client, "/static/js/app.js") == 200

    code = home.web.access.new_code()
    cookie = (await pair(client, f"{code[:4]} {code[4:]}")).cookies["hanhub_pairing"]
    assert (cookie["httponly"], cookie["samesite"]) == (True, "Strict")
    assert {await status(client, path) for path in GUARDED} == {200}
    assert (await pair(await home.client(), code)).status == 403

    restarted = Access(home.device.store.section("web"), home.clock, lambda: 0)
    assert restarted.recognise(cookie.value).name.isprintable()


async def test_a_code_expires_and_guesses_are_limited(home):
    client = await home.serve(pair_on_loopback=True)
    old = home.web.access.new_code()
    home.real_seconds += CODE_SECONDS
    assert (await pair(client, old)).status == 403

    home.real_seconds += 200
    code = home.web.access.new_code()
    assert [(await pair(client, "0")).status for _ in range(5)] == [403] * 4 + [429]
    refused = await pair(client, code)
    assert (refused.status, refused.headers["Retry-After"]) == (429, "100")
    home.real_seconds += 100
    assert (await pair(client, code)).status == 200


async def test_guesses_from_many_addresses_share_a_limit(home):
    await home.serve()
    for number in range(25):
        with pytest.raises(HanhubError, match="wrong"):
            home.web.access.pair("", "", f"address {number}")
    with pytest.raises(HanhubError, match="Too many"):
        home.web.access.pair(home.web.access.new_code(), "", "another")


async def test_revoking_ends_an_open_feed(home):
    client = await home.serve(pair_on_loopback=True)
    await pair(client, home.web.access.new_code())
    async with client.get("/api/v1/events") as feed:
        await feed.content.readline()
        home.web.access.revoke(home.web.access.pairings()[0].id)
        await feed.read()
    assert await status(client) == 401
    with pytest.raises(HanhubError, match="no pairing"):
        home.web.access.revoke("kitchen")


async def test_a_script_uses_a_token_within_a_rate_limit(home):
    client = await home.serve(pair_on_loopback=True)
    bearer = f"Bearer {home.web.access.grant('Prometheus', 'token')[1]}"
    home.web.privacy.set_pin("1234")
    assert await status(client, "/metrics", Authorization="Bearer wrong") == 401
    statuses = [
        await status(client, "/metrics", Authorization=bearer) for _ in range(REQUESTS_A_MINUTE)
    ]
    assert statuses == [200] * (REQUESTS_A_MINUTE - 1) + [429]


async def test_host_origin_and_proxies(home):
    client = await home.serve(host_names=("energy.example",))
    own = home.web.url.rstrip("/")
    assert await status(client) == await status(client, Origin=own) == 200
    assert await status(client, Host="localhost:1") == await status(client, Host="[::1]") == 200
    for host in ("other.example", "127.0.0.1.example", "[", ""):
        assert await status(client, Host=host) == await status(client, "/", Host=host) == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert await status(client, Origin=origin) == 403
    assert await status(client, Sec_Fetch_Site="cross-site") == 403
    assert await status(client, "/", Sec_Fetch_Site="cross-site") == 200
    assert await status(client, Host="energy.example") == 401
    assert await status(client, X_Forwarded_For="192.0.2.1") == 401

    for path in ("/", "/api/v1/display", "/nowhere"):
        policy = (await client.get(path)).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


async def test_the_privacy_pin_hides_history_and_money_from_other_screens(home):
    client = await home.serve()
    visitor = await home.client()

    async def unlock(who, pin):
        return (await who.post("/api/v1/privacy/unlock", json={"pin": pin})).status

    assert (await client.put("/api/v1/privacy/pin", json={"pin": "12"})).status == 400
    await client.put("/api/v1/privacy/pin", json={"pin": "0420"})
    assert await unlock(client, "0420") == 200
    assert {await status(client, path) for path in PERSONAL} == {200}

    assert {await status(visitor, path) for path in PERSONAL} == {403}
    assert (await visitor.delete("/api/v1/privacy/pin")).status == 403
    assert (await visitor.post("/api/v1/electricity/enable-supply")).status == 403
    seen = (await (await visitor.get("/api/v1/display")).json())["electricity"]
    assert (seen["power_w"], seen["balance_p"], seen["days"]) == (1000, None, [])
    assert [await unlock(visitor, "0000") for _ in range(6)] == [403] * 5 + [429]

    home.real_seconds += UNLOCKED_SECONDS
    assert await status(client, "/api/v1/history") == 403


async def test_connections_are_limited_and_silent_ones_dropped(home, monkeypatch):
    await home.serve()

    async def is_closed_unasked():
        reader, writer = await asyncio.open_connection("127.0.0.1", home.web.port)
        ending = await reader.read()
        writer.close()
        return ending == b""

    with monkeypatch.context() as patched:
        patched.setattr(door, "PATIENCE_SECONDS", 0.01)
        assert await is_closed_unasked()

    monkeypatch.setattr(door, "PATIENCE_SECONDS", 3600)
    monkeypatch.setattr(door, "MOST_CONNECTIONS", 1)
    async with (await home.client()).get("/api/v1/events") as feed:
        assert await is_closed_unasked()
        assert (await feed.content.readline()).startswith(b"data: ")


async def test_tls(home, tmp_path):
    certificate = tmp_path / "hub.pem"
    with pytest.raises(HanhubError, match="No such file"):
        await home.serve(tls_certificate=certificate)
    write_certificate(certificate)
    client = await home.serve(tls_certificate=certificate)

    response = await client.post(
        "/api/v1/pair",
        json={"code": home.web.access.new_code()},
        ssl=ssl.create_default_context(cafile=certificate),
        server_hostname="localhost",
    )
    assert response.url.scheme == "https"
    assert response.cookies["hanhub_pairing"]["secure"]


def test_the_whole_page_is_under_150_kb():
    assert sum(file.stat().st_size for file in STATIC.rglob("*") if file.is_file()) < 150_000
