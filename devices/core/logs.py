"""The Event Log, the Power Event Log and the Security Log (SMETS2 5.7.5.16, 25 and 31)."""

import msgspec

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.core.store import Entry, Store
from devices.gbcs.alerts import ABOUT_A_COMMAND
from devices.gbcs.catalogue import by_code

CAPACITY = 100
IDS_FOR_A_REASON = 8


class LogEntry(msgspec.Struct, omit_defaults=True):
    time: int
    """Of the latest occurrence."""
    code: int
    detail: str = ""
    other: Eui | None = None
    """The device or party that it concerns."""
    count: int = 1
    first_time: int | None = None
    """Set on a refusal, into which repeats are folded."""
    others: list[Eui] = []
    """The last few ids, latest first, on an entry that stands for many."""

    @property
    def message_code(self) -> bytes:
        """Of the use case that the entry for a command names. Any other entry has none."""
        if self.code not in ABOUT_A_COMMAND:
            return b""
        try:
            return by_code(self.detail.partition(" ")[0]).message_code.to_bytes(2)
        except HanhubError:
            return b""


class EventLog:
    def __init__(self, store: Store, name: str, capacity: int = CAPACITY) -> None:
        self._log = store.log(name, LogEntry, capacity)
        self._most_refusals = capacity // 2

    def entries(self) -> list[LogEntry]:
        """Oldest first."""
        return [row.value for row in self._log.read()]

    def add(self, entry: LogEntry) -> None:
        self._log.append(entry.time, entry)

    def clear(self) -> None:
        self._log.clear()

    def add_refusal(self, entry: LogEntry) -> LogEntry:
        """Add what an outsider can cause at will, in a way that cannot flush the log.

        A repeat replaces its earlier entry. Past a few ids with one reason, the rest share an
        entry. Refusals together never hold more than half of the log.
        """
        refusals = [row for row in self._log.read() if row.value.first_time is not None]
        entry.first_time = entry.time
        if earlier := _same_refusal(refusals, entry):
            old = earlier.value
            entry.count, entry.first_time = old.count + 1, old.first_time
            if old.others or old.other != entry.other:
                ids = dict.fromkeys([entry.other, old.other, *old.others])
                entry.others = [i for i in ids if i][:IDS_FOR_A_REASON]
            self._log.remove(earlier.id)
        elif len(refusals) >= self._most_refusals:
            self._log.remove(refusals[0].id)
        self.add(entry)
        return entry


def _same_refusal(refusals: list[Entry[LogEntry]], new: LogEntry) -> Entry[LogEntry] | None:
    alike = [
        row for row in refusals if (row.value.code, row.value.detail) == (new.code, new.detail)
    ]
    for row in alike:
        if row.value.other == new.other:
            return row
    if len(alike) <= IDS_FOR_A_REASON:
        return None
    return next((row for row in alike if row.value.others), alike[-1])
