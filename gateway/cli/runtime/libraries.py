"""Loads two libraries without the parts that a hub never uses.

That is 8 MB and half a second. It changes them for the whole process, so only commands do it.
"""

import importlib
import importlib.machinery
import importlib.util
import os
import sys
from pathlib import Path

import zigpy

_ZIGPY_CLUSTERS = "zigpy.zcl.clusters"
_AUTHORITIES = "SSL_CERT_FILE"


def load_lightly() -> None:
    """Call it before anything imports aiohttp or bellows."""
    _leave_out_zigpy_clusters()
    _import_aiohttp_without_authorities()


def _leave_out_zigpy_clusters() -> None:
    """bellows needs `zigpy.zcl`, which ends by importing every cluster, from locks to lighting.

    Ours come from `devices.zcl`, so that package is entered as imported without being run.
    """
    folder = Path(zigpy.__file__).with_name("zcl")
    if spec := importlib.machinery.PathFinder.find_spec(_ZIGPY_CLUSTERS, [str(folder)]):
        sys.modules.setdefault(_ZIGPY_CLUSTERS, importlib.util.module_from_spec(spec))


def _import_aiohttp_without_authorities() -> None:
    """As it is imported, it reads every certificate authority twice, for clients to use.

    A client of ours must therefore bring its own `ssl.create_default_context()`.
    """
    chosen = os.environ.get(_AUTHORITIES)
    os.environ[_AUTHORITIES] = os.devnull
    try:
        importlib.import_module("aiohttp")
    finally:
        if chosen is None:
            del os.environ[_AUTHORITIES]
        else:
            os.environ[_AUTHORITIES] = chosen
