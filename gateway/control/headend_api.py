"""The methods of a head-end, whether it is inside a hub or alone."""

from collections.abc import Callable

from gateway.control.api import Api
from gateway.control.methods.credentials import CredentialMethods
from gateway.control.methods.duis import DuisMethods
from gateway.control.methods.firmware import FirmwareMethods
from gateway.control.methods.inventory import InventoryMethods
from gateway.control.methods.keys import KeyMethods
from gateway.control.methods.log import AlertMethods
from gateway.control.methods.migration import MigrationMethods
from gateway.control.methods.supplier import SupplierMethods
from gateway.daemon.dcc import Dcc

GROUPS: dict[str, Callable[[Dcc], object]] = {
    "credentials": CredentialMethods,
    "duis": lambda dcc: DuisMethods(dcc.duis),
    "firmware": lambda dcc: FirmwareMethods(dcc.headend),
    "inventory": lambda dcc: InventoryMethods(dcc.headend),
    "keys": KeyMethods,
    "log": lambda dcc: AlertMethods(dcc.headend),
    "migration": lambda dcc: MigrationMethods(dcc.headend),
    "supplier": lambda dcc: SupplierMethods(dcc.headend),
}


def mount_headend(api: Api, dcc: Dcc) -> None:
    for prefix, group in GROUPS.items():
        api.mount(prefix, group(dcc))
