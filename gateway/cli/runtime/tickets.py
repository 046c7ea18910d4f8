"""Starting a hub whose head-end is beyond a broker. The state keeps the ticket that it is given."""

from typing import TYPE_CHECKING

import msgspec

from devices.basics.errors import HanhubError
from devices.core.store import Store
from gateway.cli.output import say
from gateway.daemon.config import Config
from gateway.daemon.identity import Identity, stored_identity
from gateway.wan.ticket import Ticket, read_ticket

if TYPE_CHECKING:
    from gateway.daemon.remote import RemoteHeadend


def take_ticket(store: Store, config: Config) -> Ticket | None:
    """The one that is named, or else the one that this hub had before."""
    kept, identity = store.blobs("ticket"), stored_identity(store)
    if config.wan.ticket:
        ticket = read_ticket(config.wan.ticket)
    elif stored := kept.get("ticket"):
        ticket = msgspec.json.decode(stored, type=Ticket)
    else:
        return None
    if config.duis.port is not None or config.pki.keys or config.pki.port is not None:
        raise HanhubError(
            "a hub with a ticket has no head-end of its own: "
            "give --duis-port, --smki-port and --keys to `hanhub headend`"
        )
    if identity and identity.chf != ticket.chf:
        raise HanhubError(
            f"this state is that of hub {identity.chf}, whose devices trust another head-end "
            "or ticket: name another --state, or add --fresh"
        )
    with store.transaction():
        kept.put("ticket", msgspec.json.encode(ticket))
    return ticket


async def reach_headend(ticket: Ticket, identity: Identity, store: Store) -> "RemoteHeadend":
    """Only the first start needs the head-end to be there."""
    from gateway.daemon.remote import RemoteHeadend

    remote = RemoteHeadend(ticket, identity, store)
    if not remote.is_enrolled:
        say(f"Asking the head-end for this hub's keys, through {remote.uplink.exchange.broker}")
        await remote.enrol()
    return remote
