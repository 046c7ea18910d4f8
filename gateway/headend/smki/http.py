"""The repository as DCC Boxed serves it, and the two web services for certificate requests."""

import base64
import contextlib
import itertools
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from importlib.metadata import version
from typing import Any

from aiohttp import web
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree

from devices.basics.errors import HanhubError
from devices.basics.ids import parse_eui
from devices.basics.text import printable
from devices.core.store import StoreError
from devices.gbcs.trust import AGREEMENT
from gateway.headend.duis.reading import Element, parse_xml
from gateway.headend.pki import Pki, PkiError
from gateway.headend.serving import serving
from gateway.headend.smki.repository import Listing, Repository
from gateway.headend.smki.requests import MAX_BATCH, Requests, Result

_VERSION = "1.0"
_MAX_REQUEST, _MAX_BATCH_BYTES = 64 * 1024, 32 * 1024 * 1024
_INVALID, _NO_MATCH = 401, 402
"""DCC Boxed gives these meanings to HTTP's status codes."""
_PARTY_NAME, _DEVICE_NAME = "CertificateSubjectName", "CertificateSubjectAltName"
_SUBJECTS = (_PARTY_NAME, _DEVICE_NAME)
_FILTERS = ("CertificateStatus", "CertificateUsage", "CertificateRole", *_SUBJECTS)

Tree = dict[str, Any]


class Services:
    def __init__(self, pki: Pki, repository: Repository, requests: Requests) -> None:
        self._pki, self._repository, self._requests = pki, repository, requests
        self._transactions = itertools.count(time.time_ns() // 1_000_000)
        self._heading = {"Version": _VERSION, "Build": version("hanhub")}

    @contextlib.asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[int]:
        app = web.Application(client_max_size=_MAX_BATCH_BYTES, middlewares=[_plain_errors])
        app.router.add_post("/services/certificatesearch", self._search)
        app.router.add_post("/services/retrievecertificate", self._retrieve)
        app.router.add_get("/revocationlists/organisation.crl", self._crl)
        app.router.add_post(f"/{_VERSION}/DeviceCSR", self._single)
        app.router.add_post(f"/{_VERSION}/PortalCSRBatch/SubmitCSRBatch", self._submit)
        app.router.add_get(f"/{_VERSION}/PortalCSRBatch/CSRBatchResult", self._result)
        async with serving(app, host, port, "--smki-port") as bound:
            yield bound

    async def _search(self, request: web.Request) -> web.Response:
        query = _root(await request.read(), "CertificateSearchRequest")
        terms = {child.name: child.text for child in query.children()}
        serial = terms.pop("CertificateSerial", None)
        terms |= {name: parse_eui(terms[name]) for name in _SUBJECTS if name in terms}
        holder = next((parse_eui(terms[name]) for name in _SUBJECTS if name in terms), None)
        if unknown := terms.keys() - set(_FILTERS):
            raise PkiError(f"the repository cannot search by {min(unknown)[:40]}: leave it out")
        if serial is not None:
            found = list(filter(None, [self._repository.with_serial(serial)]))
        elif holder:
            found = self._repository.of(holder)
        else:
            raise PkiError(f"a search needs a CertificateSerial, {' or '.join(_SUBJECTS)}")
        rows = [row for row in map(_describe, found) if terms.items() <= row.items()]
        return _found("CertificateSearchResponse", "Result", rows)

    async def _retrieve(self, request: web.Request) -> web.Response:
        query = _root(await request.read(), "CertificateDataRequest")
        found = self._repository.with_serial(query["CertificateSerial"].text)
        rows = [_describe(found) | {"CertificateBody": found.certificate.der}] if found else []
        return _found("CertificateDataResponse", "CertificateResponse", rows)

    async def _crl(self, _request: web.Request) -> web.Response:
        der = self._pki.revocations.crl().public_bytes(Encoding.DER)
        return web.Response(body=der, content_type="application/pkix-crl")

    async def _single(self, request: web.Request) -> web.Response:
        try:
            root = _root(await request.read(), "DeviceCertificateSigningRequest")
            root["Version"].word({_VERSION: True})
            name, der = _id(root, 32), root["CertificateSigningRequest"].base64()
            result = self._requests.certify(name, der)
        except HanhubError as error:
            result = Result("", "FORMAT_ERROR", code="FM:1", text=str(error))
        heading = self._heading | {"TransactionId": next(self._transactions)}
        return _xml("DeviceCertificateSigningResponse", heading | _outcome(result))

    async def _submit(self, request: web.Request) -> web.Response:
        name, code = None, "FM:AA1"
        try:
            root = _root(await request.read(), "SubmitCSRBatch", _MAX_BATCH_BYTES, 3 * MAX_BATCH)
            root["Version"].word({_VERSION: True})
            name = _id(root, 256)
            rows = [
                (_id(row, 100), row.base64()) for row in root.all("DeviceCSR", 1, 2 * MAX_BATCH)
            ]
            if len(dict(rows)) < len(rows):
                raise root.error("gives one ID to two requests")
            code = "FM:AA2" if len(rows) > MAX_BATCH else "WF:BB2"
            status = {"BatchStatus": "PENDING", "BatchId": self._requests.submit(name, rows)}
        except HanhubError as error:
            status = _batch_error(code, str(error))
        return _xml("SubmitCSRBatchStatus", {"@ID": name} | self._heading | status)

    async def _result(self, request: web.Request) -> web.Response:
        given = request.query.get("BatchId", "")[:18]
        try:
            batch, results = self._requests.outcome(int(given) if given.isdecimal() else 0)
        except PkiError as error:
            return _xml("CSRBatchResult", self._heading | _batch_error("FM:AA3", str(error)))
        status = {
            "BatchStatus": "PROCESSING" if results is None else "COMPLETED",
            "BatchId": int(given),
            "DeviceCertificate": [_outcome(result) for result in results or ()],
        }
        return _xml("CSRBatchResult", {"@ID": batch.name} | self._heading | status)


@web.middleware
async def _plain_errors(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    try:
        return await handler(request)
    except HanhubError as error:
        status = 503 if isinstance(error, StoreError) else _INVALID
        return web.Response(status=status, text=f"{printable(str(error))}\n")


def _root(data: bytes, name: str, limit: int = _MAX_REQUEST, most_tags: int = 100) -> Element:
    root = Element(parse_xml(data, limit, most_tags))
    if root.name != name:
        raise root.error(f"is not a {name}")
    return root


def _id(element: Element, longest: int) -> str:
    name = element.node.get("ID", "")
    if not 0 < len(name) <= longest:
        raise element.error(f"needs an ID of at most {longest} characters")
    return name


def _describe(listing: Listing) -> Tree:
    certificate = listing.certificate
    row = {
        "CertificateSerial": listing.serial,
        _DEVICE_NAME if certificate.role is None else _PARTY_NAME: certificate.subject,
        "CertificateStatus": listing.standing.value,
        "CertificateUsage": "KA" if certificate.usage == AGREEMENT else "DS",
    }
    return row if certificate.role is None else row | {"CertificateRole": str(certificate.role)}


def _outcome(result: Result) -> Tree:
    error = {"ErrorCode": result.code, "ErrorText": result.text} if result.code else None
    named = {"@ID": result.name or None, "Status": result.status}
    return named | {"Certificate": result.certificate or None, "Error": error}


def _batch_error(code: str, text: str) -> Tree:
    status = "FORMAT_ERROR" if code.startswith("FM") else "WORKFLOW_ERROR"
    return {"BatchStatus": status, "Error": {"ErrorCode": code, "ErrorText": text}}


def _found(name: str, child: str, rows: list[Tree]) -> web.Response:
    status, text = (200, "Success") if rows else (_NO_MATCH, "No certificate matches")
    return _xml(name, {"ResponseCode": status, "ResponseMessage": text, child: rows}, status)


def _xml(name: str, tree: Tree, status: int = 200) -> web.Response:
    body = etree.tostring(_element(name, tree), xml_declaration=True, encoding="UTF-8")
    return web.Response(body=body, status=status, content_type="application/xml", charset="UTF-8")


def _element(name: str, content: Any) -> etree._Element:
    """As a DUIS Tree, but with no namespace, and with @ before an attribute's name."""
    node = etree.Element(name)
    if not isinstance(content, dict):
        is_binary = isinstance(content, bytes)
        node.text = base64.b64encode(content).decode() if is_binary else printable(str(content))
        return node
    for key, value in content.items():
        if key.startswith("@") and value is not None:
            node.set(key[1:], value)
        elif value is not None:
            node.extend(
                _element(key, item) for item in (value if isinstance(value, list) else [value])
            )
    return node
