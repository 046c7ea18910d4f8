"""Signed responses and alerts, kept until the user's system has taken them."""

import asyncio
import logging
import ssl

import aiohttp
from lxml import etree
from msgspec import Struct

from devices.basics.clock import Clock
from devices.basics.ids import Eui
from devices.basics.tasks import Backoff
from devices.basics.times import iso_utc
from devices.core.store import Store
from gateway.headend.duis.documents import Tree, element, response
from gateway.headend.duis.signatures import Keys

_LOG = logging.getLogger(__name__)

CAPACITY = 10_000
_BATCH = 50
_PATIENCE = aiohttp.ClientTimeout(total=30)
_LONGEST_RETRY_S = 15
_TRY_LATER = (401, 403, 404, 408, 429)


class Letter(Struct):
    user: Eui
    subject: str
    xml: str


class Outbox:
    def __init__(self, store: Store, clock: Clock, keys: Keys, address: str | None) -> None:
        self.letters = store.log("outbox", Letter, CAPACITY)
        self.problem: str | None = None
        """Why the last delivery failed."""
        self._store, self._clock, self._keys, self._address = store, clock, keys, address
        self._posted = asyncio.Event()

    @property
    def is_nearly_full(self) -> bool:
        """With no address nobody is waiting for them, so the oldest may go."""
        return self._address is not None and len(self.letters) >= CAPACITY * 0.9

    def signed(
        self,
        body: Tree,
        code: str,
        request_id: str | None = None,
        response_id: str | None = None,
        reason: str = "",
    ) -> bytes:
        root = response(body, code, self._clock.now(), request_id, response_id, reason)
        return etree.tostring(self._keys.sign(root), xml_declaration=True, encoding="UTF-8")

    def post(
        self,
        user: Eui,
        body: Tree,
        code: str = "I0",
        request_id: str | None = None,
        response_id: str | None = None,
        reason: str = "",
    ) -> None:
        ((kind, content),) = body.items()
        names = ("ServiceReferenceVariant", "AlertCode", "DCCAlertCode")
        subject = " ".join([kind, *(content[name] for name in names if content.get(name))])
        xml = self.signed(body, code, request_id, response_id, reason).decode()
        with self._store.transaction():
            self.letters.append(self._clock.now(), Letter(user, subject, xml))
            self._store.after_commit(self._posted.set)

    def alert(
        self, user: Eui, alert_code: str, content: Tree, code: str = "I0", reason: str = ""
    ) -> None:
        """A DCC Alert."""
        body = {"DCCAlertMessage": {"DCCAlertCode": alert_code, "DCCAlert": content}}
        self.post(user, body, code, reason=reason)

    def provider_alert(
        self, user: Eui, alert_code: str, request_id: str, device: Eui, details: Tree
    ) -> None:
        """A DCC Alert that carries an S1SP Alert, which has a signature of its own."""
        now = iso_utc(self._clock.now())
        alert = {"RequestID": request_id, "DeviceID": device, **details, "DateTime": now}
        signed = self._keys.sign(element("S1SPAlert", alert))
        self.alert(user, alert_code, {"S1SPAlertDSP": {"S1SPAlert": signed}})

    async def run(self) -> None:
        if self._address is None:
            return
        # A hub imports aiohttp without the system's authorities, to save memory.
        is_https = self._address.lower().startswith("https")
        connector = aiohttp.TCPConnector(ssl=ssl.create_default_context()) if is_https else None
        async with aiohttp.ClientSession(connector=connector, timeout=_PATIENCE) as session:
            backoff = Backoff(_LONGEST_RETRY_S)
            while True:
                self._posted.clear()
                before, self.problem = self.problem, await self._deliver(session, self._address)
                if self.problem is None:
                    backoff.reset()
                    await self._posted.wait()
                    continue
                if self.problem != before:
                    _LOG.warning("DUIS responses are being kept: %s", self.problem)
                await backoff.wait()

    async def _deliver(self, session: aiohttp.ClientSession, address: str) -> str | None:
        """In order, except that a letter which is itself refused does not hold up the rest."""
        refused: set[int] = set()
        problem = None
        while batch := self.letters.read(limit=len(refused) + _BATCH)[len(refused) :]:
            for entry in batch:
                try:
                    async with session.post(
                        address,
                        data=entry.value.xml.encode(),
                        headers={"Content-Type": "application/xml"},
                        allow_redirects=False,
                    ) as reply:
                        status = reply.status
                except (aiohttp.ClientError, TimeoutError, ValueError) as error:
                    return f"--duis-reply-to cannot be reached ({type(error).__name__})"
                if 200 <= status < 300:
                    with self._store.transaction():
                        self.letters.remove(entry.id)
                    continue
                problem = f"--duis-reply-to answered with status {status}"
                if status in _TRY_LATER or not 400 <= status < 500:
                    return problem
                refused.add(entry.id)
        return problem
