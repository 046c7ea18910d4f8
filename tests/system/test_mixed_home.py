"""A home in which several devices could control the same switch, which has its own dongle."""

from tests.support.hub import running_demo

HOME = """
[[device]]
type = "esme"

[[device]]
type = "sapc"
meter.switches = [{ kind = "apc" }, { kind = "hcalcs" }]

[[device]]
type = "hcalcs"
radio = "emulated"
"""


async def test_an_hcalcs_is_joined_only_to_the_device_that_names_it(tmp_path):
    (tmp_path / "home.toml").write_text(HOME)
    async with running_demo(tmp_path, "--home", tmp_path / "home.toml") as hub:
        devices = {row["type"]: row for row in (await hub.call("status"))["devices"]}
        partners = (await hub.call("device.show", id=devices["hcalcs"]["id"]))["device_log"]
    assert [row["commissioned"] for row in devices.values()] == [True] * 3
    assert [row["id"] for row in partners["devices"]] == [devices["sapc"]["id"]]
