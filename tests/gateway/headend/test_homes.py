"""What the head-end sends, and to which home, when it knows of more than one hub."""

import asyncio

from devices.gbcs.blocks import route_of
from devices.gbcs.use_case import Role
from gateway.headend.credentials import Credentials
from gateway.headend.installer import Installer
from gateway.headend.supplier.customer import Customer
from tests.support.duis import Dcc
from tests.support.waiting import until


async def test_a_gas_meter_is_read_through_the_proxy_of_its_own_home():
    dcc = Dcc()
    dcc.inventory.has_many_homes = True
    chf, gpf = dcc.new_hub()
    dcc.inventory.update(dcc.gsme.id, hub=chf.id)
    reading = asyncio.create_task(Customer(dcc.headend, dcc.gsme.id).read("GCS13a", proxy=True))
    await until(lambda: dcc.wire.sent or reading.done())
    reading.cancel()
    assert [route_of(command).target for command in dcc.wire.sent] == [gpf.id]


async def test_new_keys_are_not_sent_to_a_hub_that_was_replaced():
    dcc = Dcc()
    _, gpf = dcc.new_hub()
    dcc.inventory.decommission(dcc.chf.id)
    assert Credentials(dcc.headend).holding(Role.SUPPLIER) == [gpf.id]


async def test_a_device_is_commissioned_once_while_duis_is_served():
    dcc = Dcc()
    installer = Installer(dcc.headend)
    dcc.inventory.update(dcc.esme.id, has_key=True)
    dcc.inventory.recommission(dcc.esme.id)
    await until(lambda: dcc.wire.sent)
    assert len(dcc.wire.sent) == 1
    await installer._jobs.stop_all()
