"""When what was written outside a transaction reaches the disk."""

import asyncio
from collections.abc import Callable, Sequence

from devices.core.store.faults import RETRY_SECONDS
from devices.core.store.store import Store

BATCH_SECONDS = 300


async def commit_in_batches(
    stores: Callable[[], Sequence[Store]], seconds: int = BATCH_SECONDS, without_news: int = 0
) -> None:
    """Commit them together, every so many real seconds, until cancelled.

    While none has news, the commits are `without_news` seconds apart instead. Any commit costs
    the card some 20 KB, however little it holds.
    """
    waited = 0
    while True:
        for _ in range(seconds // RETRY_SECONDS):
            await asyncio.sleep(RETRY_SECONDS)
            for store in stores():
                if store.fault:
                    store.commit_batch()
        waited += seconds
        if waited >= without_news or any(store.has_news for store in stores()):
            waited = 0
            for store in stores():
                store.commit_batch()
