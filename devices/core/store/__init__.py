"""A party's durable state: one SQLite file of documents, logs, series, queues and blobs."""

from devices.core.store.batching import BATCH_SECONDS, commit_in_batches
from devices.core.store.document import Document
from devices.core.store.faults import Damaged, StoreError, Unwritable, keep_going
from devices.core.store.store import Store
from devices.core.store.tables import Blobs, Entry, Log, Queue, Series

__all__ = [
    "BATCH_SECONDS",
    "Blobs",
    "Damaged",
    "Document",
    "Entry",
    "Log",
    "Queue",
    "Series",
    "Store",
    "StoreError",
    "Unwritable",
    "commit_in_batches",
    "keep_going",
]
