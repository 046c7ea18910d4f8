import os
import subprocess
import sys

from tests.support.tls import write_certificate

_HUB = """
import os, sys
from gateway.cli.runtime import libraries
import gateway.cli.headend, gateway.cli.serve

libraries.load_lightly()
import aiohttp.connector, gateway.cli.runtime.hub

print(aiohttp.connector._SSL_CONTEXT_VERIFIED.cert_store_stats()["x509"])
print(os.environ["SSL_CERT_FILE"])
print(*(name for name in sys.modules if name.startswith(("zigpy.zcl.clusters.", "devices.esme"))))
"""


def test_a_hub_loads_no_authority_no_meter_and_none_of_zigpys_clusters(tmp_path):
    write_certificate(authority := tmp_path / "authority.pem")
    env = os.environ | {"SSL_CERT_FILE": str(authority)}
    said = subprocess.check_output([sys.executable, "-c", _HUB], env=env, text=True)
    assert said.splitlines() == ["0", str(authority), ""]
