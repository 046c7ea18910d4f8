import asyncio
import gc
import threading

import pytest

from devices.zigbee.radio.connection import Connection, RadioError
from tests.support.radio import Bench
from tests.support.waiting import until


@pytest.mark.parametrize("earlier", range(8))
async def test_a_command_that_crosses_a_reset_logs_no_traceback(tmp_path, caplog, earlier):
    """With one of the eight frame numbers, the restarted radio takes it and refuses it."""
    async with Bench(tmp_path, start=False) as bench:
        bench.plug_in()
        connection = Connection(bench.settings)
        async with connection.opened():
            for _ in range(earlier):
                await connection.call("nop")
            line = bench.coprocessor._line
            receive = line.receive

            def reset_first(data):
                line.receive = receive
                bench.coprocessor.fault("reset")
                receive(data)

            await asyncio.sleep(0.01)
            line.receive = reset_first
            with pytest.raises(RadioError):
                await connection.call("nop")
    del connection
    gc.collect()
    assert not [record for record in caplog.records if record.exc_info]


async def test_closing_lets_a_cancelled_command_reach_the_radio_before_the_reset(tmp_path):
    unheeded = []
    asyncio.get_running_loop().set_exception_handler(lambda _, fault: unheeded.append(str(fault)))
    async with Bench(tmp_path, start=False) as bench:
        bench.plug_in()
        connection = Connection(bench.settings)
        async with connection.opened():
            command = asyncio.create_task(connection.call("nop"))
            await asyncio.sleep(0)
            command.cancel()
    del connection, command
    gc.collect()
    assert unheeded == []


async def test_a_cancel_while_the_port_opens_leaves_no_thread_to_hold_the_process(tmp_path):
    async def hold_open(connection):
        async with connection.opened():
            await asyncio.Future()

    async with Bench(tmp_path, start=False, settings={"threaded": True}) as bench:
        bench.plug_in()
        before = set(threading.enumerate())
        holder = asyncio.create_task(hold_open(Connection(bench.settings)))
        while not (threads := set(threading.enumerate()) - before):
            await asyncio.sleep(0)
        holder.cancel()
        await asyncio.wait([holder])
        await until(lambda: not any(thread.is_alive() for thread in threads), 20)
