"""The test key infrastructure, which stands in for the SMKI and for the device factory.

Pki is the way in. authority signs certificates, organisations keeps the keys of the parties, and
importing takes in a user's own.
"""

from gateway.headend.pki.files import PkiError
from gateway.headend.pki.parties import OTHER_SUPPLIER
from gateway.headend.pki.pki import Pki

__all__ = ["OTHER_SUPPLIER", "Pki", "PkiError"]
