"""The hub's own ids, which are fixed at its first start."""

import logging
import secrets
from pathlib import Path

from msgspec import Struct, convert

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui, eui_from_bytes
from devices.core.store import Store
from devices.core.store.copies import documents, visit
from devices.zigbee.radio.coordinator import probe_address
from devices.zigbee.radio.settings import NO_RADIO, RadioSettings
from gateway.daemon.state import HUB_DATABASE

_LOG = logging.getLogger(__name__)


class Identity(Struct):
    chf: Eui
    gpf: Eui
    """Also the radio's address."""
    display: Eui
    emulated_home: str | None = None
    """The name of the emulated home that was installed on this hub, if one was."""


class _Stored(Struct):
    identity: Identity | None = None


def new_id() -> Eui:
    """Locally administered, so no maker's device can have the same id."""
    return eui_from_bytes(b"\x02HUB" + secrets.token_bytes(4))


def stored_identity(store: Store) -> Identity | None:
    return store.document("identity", _Stored, _Stored).value.identity


def identity_in(folder: Path) -> Identity | None:
    """That of a hub which another process may be running."""
    if not (folder / HUB_DATABASE).exists():
        return None
    with visit(folder / HUB_DATABASE) as sqlite:
        return convert(documents(sqlite).get("identity", {}), _Stored).identity


def save_identity(store: Store, identity: Identity) -> None:
    with store.transaction():
        store.document("identity", _Stored, _Stored).value.identity = identity


async def identify(
    store: Store, radio: RadioSettings, address: Eui | None = None, chf: Eui | None = None
) -> Identity:
    """`address` is the radio's, if that is known without asking it."""
    identity = stored_identity(store)
    if identity is None:
        if address is None and radio.port != NO_RADIO:
            try:
                address = await probe_address(radio)
            except HanhubError as error:
                _LOG.warning("%s. Meanwhile the hub takes an address of its own", error)
        identity = Identity(chf or new_id(), address or new_id(), new_id())
        save_identity(store, identity)
    return identity
