"""The test key infrastructure, which stands in for the SMKI and for the device factory.

Pki is the way in. authority signs certificates, organisations keeps the keys of the parties, and
importing takes in a user's own. The key folder holds:

<id>-ds, -ka, -pp-ka  each party's current certificates and keys, and each device's certificates
authority/            the roots, issuers and contingency key, and the list of what is revoked
devices/              which keys each device trusts, and those that an emulated one was made with
retired/              parties' earlier keys, for the devices that still trust them
issued/, superseded/  devices' certificates that are not yet in use, or no longer
wan/                  the authority of a lone head-end's broker and hubs
"""

from gateway.headend.pki.files import PkiError
from gateway.headend.pki.parties import OTHER_SUPPLIER
from gateway.headend.pki.pki import Pki

__all__ = ["OTHER_SUPPLIER", "Pki", "PkiError"]
