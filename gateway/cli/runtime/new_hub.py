"""Takes the hub out of an emulated home, so that a new one starts in its place."""

import contextlib

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.core.store import Store
from devices.emulator.home_file import HUB
from gateway.cli.runtime.description import Description
from gateway.control.emulator_link import EmulatorLink
from gateway.daemon.hub import HubSettings
from gateway.daemon.identity import identity_in, new_id
from gateway.daemon.state import DISPLAY_DATABASE, HUB_DATABASE, set_aside
from gateway.wan.ticket import read_ticket


async def take_out_hub(settings: HubSettings, home: Description | None) -> None:
    """The devices and the head-end stay, and have yet to hear of the change."""
    folder, ticket = settings.folder, settings.wan.ticket
    old = identity_in(folder)
    if old is None or home is None or home.radio_address is None:
        raise HanhubError("--new-hub needs an emulated home that has had a hub: leave it out")
    if home.smets1 or any(spec.link == HUB for spec in home.devices):
        raise HanhubError("a SMETS1 home, or a meter on the hub, cannot move: leave out --new-hub")
    with contextlib.closing(Store.open(folder / HUB_DATABASE)) as store:
        had_ticket = store.blobs("ticket").get("ticket") is not None
        fitted = store.document("fitted", set[Eui], set).value
    if ticket and not had_ticket:
        raise HanhubError("these devices trust the embedded head-end: leave out --ticket")
    if had_ticket and (not ticket or read_ticket(ticket).chf == old.chf):
        raise HanhubError("a new hub needs a new --ticket: run `hanhub headend add-hub`")

    await EmulatorLink(settings.home_port).call("replace_hub", address=new_id())
    kept = set_aside(folder, (HUB_DATABASE, DISPLAY_DATABASE))
    # The devices are to come back by a restored Device Log, and must not be installed again.
    with contextlib.closing(Store.open(folder / HUB_DATABASE)) as store, store.transaction():
        store.document("fitted", set[Eui], set).value = fitted
    restore = f"hanhub inventory restore {old.chf}"
    if ticket:
        restore += f" --to {read_ticket(ticket).chf} --state HEAD_END_STATE"
    click.echo(
        f"The old hub (CHF {old.chf}, GPF {old.gpf}) is kept in {kept}\n"
        f"Bring its devices back by DUIS, or with: {restore}",
        err=True,
    )
