"""The SQLite connection, with one long transaction that batches writes until a commit."""

import contextlib
import logging
import sqlite3
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from devices.basics.files import write_whole
from devices.core.store.faults import Damaged, StoreError, Unwritable, explain
from devices.core.store.schema import FORMAT_VERSION, migrate

_LOG = logging.getLogger(__name__)

# Statements. A disk that stays full must not fill the memory too.
_LONGEST_BATCH = 50_000


class Savepoint(NamedTuple):
    name: str
    batch: list[tuple[str, list[Sequence[object]]]]
    length: int


class Connection:
    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.fault: StoreError | None = None
        # Row counts by (table, name), because counting a long log on each append is slow.
        self.sizes: dict[tuple[str, str], int] = {}
        # SQLite drops the whole transaction when the disk fills, so it is kept here to redo.
        self._batch: list[tuple[str, list[Sequence[object]]]] = []
        try:
            if path and not path.exists():
                _create(path)
            if path and not path.stat().st_size:
                raise Damaged(path, "it is empty")
            self._sqlite = sqlite3.connect(path or ":memory:", isolation_level=None)
            with contextlib.ExitStack() as undo:
                undo.callback(self._sqlite.close)
                self._prepare()
                undo.pop_all()
        except (sqlite3.Error, OSError) as error:
            raise explain(path, error) from error
        _OPEN.add(self)

    @property
    def has_batch(self) -> bool:
        return bool(self._batch)

    def read(self, sql: str, *args: object) -> list[Any]:
        try:
            return self._sqlite.execute(sql, args).fetchall()
        except sqlite3.Error as error:
            raise self._failed(error) from error

    def write(self, sql: str, *args: object) -> sqlite3.Cursor:
        try:
            self._begin()
            cursor = self._sqlite.execute(sql, args)
        except sqlite3.Error as error:
            raise self._failed(error) from error
        self._batch.append((sql, [args]))
        return cursor

    def write_many(self, sql: str, rows: Iterable[Sequence[object]]) -> int:
        if not (rows := list(rows)):
            return 0
        try:
            self._begin()
            count = self._sqlite.executemany(sql, rows).rowcount
        except sqlite3.Error as error:
            raise self._failed(error) from error
        self._batch.append((sql, rows))
        return count

    def savepoint(self, name: str) -> Savepoint:
        mark = Savepoint(name, self._batch, len(self._batch))
        self.write(f"SAVEPOINT {name}")
        return mark

    def commit(self, since: Savepoint) -> None:
        if since.batch is not self._batch:
            assert self.fault
            raise self.fault.with_traceback(None)
        was_unwritable = isinstance(self.fault, Unwritable)
        try:
            if was_unwritable:
                # A commit with nothing in it would succeed even on a full disk.
                self._sqlite.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._sqlite.execute("COMMIT")
        except sqlite3.Error as error:
            raise self._failed(error) from error
        if was_unwritable:
            _LOG.warning("%s can be written again", self.path)
            self.fault = None
        self._batch = []

    def undo(self, to: Savepoint) -> None:
        self.sizes.clear()
        if to.batch is not self._batch:
            self._batch = []
        del self._batch[to.length :]
        try:
            self._sqlite.execute(f"ROLLBACK TO {to.name}")
            self._sqlite.execute(f"RELEASE {to.name}")
        except sqlite3.Error:
            self._redo()

    def note(self, fault: StoreError) -> StoreError:
        """Keep it for the hub's status. Damage outranks a full disk, and does not pass."""
        if not isinstance(self.fault, Damaged):
            if type(self.fault) is not type(fault):
                _LOG.error("%s", fault)
            self.fault = fault
        return fault

    def close(self) -> None:
        _OPEN.discard(self)
        self._sqlite.close()

    def _begin(self) -> None:
        if not self._sqlite.in_transaction:
            self._sqlite.execute("BEGIN")

    def _failed(self, error: sqlite3.Error) -> StoreError:
        self.sizes.clear()
        if len(self._batch) > _LONGEST_BATCH:
            self._batch = []
        self._redo()
        return self.note(explain(self.path, error))

    def _redo(self) -> None:
        try:
            self._sqlite.rollback()
            for sql, rows in self._batch:
                self._begin()
                for row in rows:
                    self._sqlite.execute(sql, row)
        except sqlite3.Error as error:
            self._batch = []
            self.note(explain(self.path, error))
            with contextlib.suppress(sqlite3.Error):
                self._sqlite.rollback()

    def _prepare(self) -> None:
        verify(self._sqlite, self.path)
        self._sqlite.execute("PRAGMA journal_mode = WAL")
        self._sqlite.execute("PRAGMA synchronous = FULL")
        # In KiB. The default of 2 MB for each file only repeats what the system has cached.
        self._sqlite.execute("PRAGMA cache_size = -512")
        # Erased keys must not linger in free pages.
        self._sqlite.execute("PRAGMA secure_delete = FAST")
        migrate(self._sqlite)


_OPEN: weakref.WeakSet[Connection] = weakref.WeakSet()


def open_in(folder: Path) -> list[Connection]:
    """Those that this process has open, whichever party owns them."""
    return [each for each in _OPEN if each.path and each.path.is_relative_to(folder)]


def verify(sqlite: sqlite3.Connection, path: Path | None, check: str = "quick_check") -> None:
    """Raise unless this release can read the database, and its pages are sound."""
    (version,) = sqlite.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format {version}, and this hanhub reads up to {FORMAT_VERSION}",
            "upgrade hanhub",
        )
    (verdict,) = sqlite.execute(f"PRAGMA {check}(1)").fetchone()
    if verdict != "ok":
        raise Damaged(path, verdict.splitlines()[-1])


def _create(path: Path) -> None:
    """Whole or not at all, so that an empty file can only be one that has lost its contents."""
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as blank:
        migrate(blank)
        image = blank.serialize()
    for suffix in ("-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)
    write_whole(path, image)
