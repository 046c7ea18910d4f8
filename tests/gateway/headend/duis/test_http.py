"""The web services and the delivery of responses, on loopback."""

import asyncio
import contextlib
import io

import aiohttp
import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from devices.basics.errors import HanhubError
from devices.core.store import Store
from devices.gbcs.certificates import new_key
from gateway.headend.duis.http import listening
from gateway.headend.duis.outbox import Letter
from gateway.headend.duis.reading import MAX_REQUEST
from gateway.headend.duis.settings import DuisSettings
from tests.support.duis import BROKER, SUPPLIER, Dcc, Receiver, Response, request, signed
from tests.support.tls import write_certificate
from tests.support.waiting import until
from web.settings import WebSettings
from web.tls import tls_context


@contextlib.asynccontextmanager
async def running(dcc):
    task = asyncio.create_task(dcc.service.run())
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


async def test_a_bad_request_gets_a_reason_and_the_service_carries_on(dcc):
    dcc.restart(port=0)
    read = request(SUPPLIER, dcc.esme.id, "4.1.1")
    async with listening(dcc.service), aiohttp.ClientSession() as web:

        async def post(body, service="S"):
            url = f"http://127.0.0.1:{dcc.service.port}/api/v1/service{service}"
            async with web.post(url, data=io.BytesIO(body)) as reply:
                return reply.status, reply.headers, await reply.read()

        status, _, text = await post(b"<Request")
        assert status == 400 and b"not well formed" in text
        assert (await post(read.replace(b">4.1.1<", b">4.1.9<")))[0] == 400
        assert (await post(bytes(MAX_REQUEST + 1)))[0] == 413
        assert (await post(read, "X"))[0] == 404
        status, headers, xml = await post(read)
        assert (status, Response(xml, dcc.pki.keys).code) == (200, "E100")
        assert "sign it" in headers["X-DUIS-Reason"]
        _, headers, xml = await post(signed(read, dcc.pki.keys, SUPPLIER))
        assert (headers["Content-Type"], Response(xml, dcc.pki.keys).code) == (
            "application/xml",
            "I99",
        )

        dcc.restart(port=dcc.service.port)
        with pytest.raises(HanhubError, match="choose another --duis-port"):
            async with listening(dcc.service):
                pass


async def test_responses_are_kept_across_a_restart_until_they_are_taken(tmp_path):
    dcc = Dcc(Store.open(tmp_path / "db"))
    async with Receiver() as receiver:
        dcc.restart(reply_to=receiver.url)
        receiver.status_for = lambda xml: 503
        async with running(dcc):
            ids = [dcc.ask(dcc.esme, variant).id for variant in ("4.1.1", "4.3", "7.4")]
            await until(lambda: len(dcc.wire.sent) == 3)
            dcc.wire.drain()
            await until(lambda: dcc.service.outbox.problem)
        dcc.store.close()

        dcc.restart(Store.open(tmp_path / "db"), reply_to=receiver.url)
        receiver.status_for = lambda xml: 400 if ids[0] in xml and len(receiver.taken) < 2 else 204
        async with running(dcc):
            await until(lambda: not len(dcc.service.outbox.letters))
    assert [Response(xml.encode(), dcc.pki.keys).id for xml in receiver.taken] == [*ids[1:], ids[0]]
    dcc.store.close()


async def test_an_https_address_must_be_one_that_the_system_trusts(dcc, tmp_path, monkeypatch):
    write_certificate(certificate := tmp_path / "user.pem")
    async with Receiver(tls_context(WebSettings(tls_certificate=certificate))) as receiver:
        dcc.restart(reply_to=receiver.url)
        dcc.service.outbox.letters.append(0, Letter(SUPPLIER, "a response", "<Response/>"))
        async with running(dcc):
            assert "Certificate" in await until(lambda: dcc.service.outbox.problem)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        async with running(dcc):
            await receiver.first_with("<Response/>")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_folder_of_xml_keys_gives_the_dccs_signer_and_other_users(dcc, tmp_path, encoding):
    stranger, key = "00-00-00-00-00-00-00-09", new_key()
    for name, party, role in (("dsp", BROKER, 0x89), ("User", stranger, 0x87)):
        certificate = dcc.pki.authority.certify_organisation(party, role, "ds", key.public_key())
        pem = certificate.parsed.public_bytes(Encoding.PEM).decode().replace("\n", "\r\n")
        (tmp_path / f"{name}.PEM").write_bytes(pem.encode(encoding))
    with pytest.raises(HanhubError, match=r"add dsp\.key"):
        dcc.restart(keys=tmp_path)
    (tmp_path / "dsp.key").write_bytes(
        key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    )
    dcc.restart(keys=tmp_path)
    assert dcc.service.keys.signer()[0].role == 0x89
    assert [role.name for role in dcc.service.users.get(stranger).roles] == ["OU"]
    with pytest.raises(HanhubError, match="neither a folder nor a jar"):
        dcc.restart(keys=tmp_path / "dsp.key")


@pytest.mark.parametrize("address", ["127.0.0.1:1880", "ftp://127.0.0.1/", "http://", "http://[x"])
def test_the_reply_address_must_be_a_web_address(address):
    with pytest.raises(ValueError, match="not a URL"):
        DuisSettings(reply_to=address)
