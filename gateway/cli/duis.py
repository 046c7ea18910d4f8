"""`hanhub duis`: the service that takes suppliers' requests as the DCC does."""

import click

from devices.basics.ids import Eui
from gateway.cli.common import DEVICE_ID, id_argument, with_hub
from gateway.cli.groups import group
from gateway.cli.output import by_name, conclude, present, present_rows, print_nested
from gateway.control.client import Client

# Each command that lists something, with its columns and its help.
_LISTS = {
    "requests": ("time id variant code text", "List the latest requests, and what came of each."),
    "queue": ("due id variant state", "List the schedules, and the unfinished requests."),
    "outbox": ("time user subject", "List the newest undelivered messages. --json has their XML."),
    "users": ("id roles suspended", "List who may send requests, and in which roles."),
    "thresholds": ("user variant limit minutes", "List the thresholds on numbers of requests."),
    "limits": ("variant element min max", "List the limits on values inside requests."),
}


@group(default="status")
def duis() -> None:
    """Watch and steer the service that --duis-port starts. Alone, it shows the status."""


@duis.command()
@with_hub
def status(hub: Client) -> None:
    """Show the service's port, and how much is waiting."""
    present(hub.call("duis.status"), print_nested)


def _present(name: str, rows: list[dict[str, object]]) -> None:
    columns, _ = _LISTS[name]
    present_rows(rows, by_name(*columns.split()))
    for row in rows:
        if warning := row.get("warning"):
            click.echo(warning, err=True)


def _add_list(name: str, text: str) -> None:
    @duis.command(name, help=text)
    @with_hub
    def show(hub: Client) -> None:
        _present(name, hub.call(f"duis.{name}"))


for _name, (_, _text) in _LISTS.items():
    _add_list(_name, _text)


@duis.command()
@click.argument("request_id")
@with_hub
def release(hub: Client, request_id: str) -> None:
    """Let a quarantined request go on. `hanhub duis queue` gives its REQUEST_ID."""
    hub.call("duis.release", id=request_id)
    conclude({"id": request_id}, "Released.")


@duis.command()
@click.argument("request_id")
@with_hub
def delete(hub: Client, request_id: str) -> None:
    """Drop a request from the queue. `hanhub duis queue` gives its REQUEST_ID."""
    hub.call("duis.delete", id=request_id)
    conclude({"id": request_id}, "Deleted.")


@duis.command()
@id_argument
@click.option(
    "--role",
    "roles",
    multiple=True,
    metavar="ROLE",
    help="EIS, EES, GIS, ENO, GNO, SNA or OU. Repeat it for several.",
)
@click.option(
    "--suspend/--resume", "suspended", default=None, help="Refuse its requests, or take them again."
)
@with_hub
def user(hub: Client, id: Eui, roles: tuple[str, ...], suspended: bool | None) -> None:
    """Set a user's roles, or suspend it."""
    _present("users", hub.call("duis.user", id=id, roles=roles, suspended=suspended))


@duis.command()
@click.argument("variant")
@click.argument("limit", type=int, required=False)
@click.option("--minutes", default=30, show_default=True, metavar="N", help="The span to count in.")
@click.option("--user", type=DEVICE_ID, help="Count one user's requests.  [default: all together]")
@with_hub
def threshold(hub: Client, **settings: object) -> None:
    """Quarantine requests when there are too many.

    This Anomaly Detection Threshold lets through LIMIT requests of a VARIANT, such as 7.2. With no
    LIMIT it is removed.
    """
    _present("thresholds", hub.call("duis.threshold", **settings))


@duis.command()
@click.argument("variant")
@click.argument("element")
@click.option("--min", type=float, metavar="N", help="The least value to let through.")
@click.option("--max", type=float, metavar="N", help="The greatest value to let through.")
@with_hub
def limit(hub: Client, **settings: object) -> None:
    """Quarantine requests that hold a value out of bounds.

    VARIANT is such as 2.2, and ELEMENT is a name in its XML. The bounds are in the element's own
    unit, and a UTRN counts as its pence. With no bounds the limit is removed.
    """
    _present("limits", hub.call("duis.limit", **settings))
