"""Commands commit at once and atomically. Readings wait for a batch, to spare the SD card."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from devices.core.store.connection import Connection, Savepoint
from devices.core.store.document import Document
from devices.core.store.faults import Damaged, StoreError
from devices.core.store.tables import Blobs, Log, Queue, Series

T = TypeVar("T")

# SQLite rewrites only the pages that changed, if a value keeps its length. So one that spans
# pages is padded with spaces to a round length.
_SPANS_PAGES, _ROUND_LENGTH = 4000, 256

# REPLACE would move the row, and so write a page of the index too.
_SAVE_DOCUMENT = (
    "INSERT INTO documents VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value"
)


@dataclass
class _File:
    """What all the sections of one file have in common."""

    db: Connection
    documents: dict[str, Document[Any]] = field(default_factory=dict)
    on_disk: dict[str, bytes] = field(default_factory=dict)
    can_wait: set[str] = field(default_factory=set)
    depth: int = 0
    deferred: list[Callable[[], object]] = field(default_factory=list)


class Store:
    def __init__(self, file: _File, prefix: str = "") -> None:
        self._file = file
        self._prefix = prefix

    @classmethod
    def open(cls, path: Path) -> "Store":
        return cls(_File(Connection(path)))

    @classmethod
    def in_memory(cls) -> "Store":
        return cls(_File(Connection(None)))

    @property
    def fault(self) -> StoreError | None:
        return self._file.db.fault

    def section(self, name: str) -> "Store":
        """A store with names of its own, whose transactions are shared with this one."""
        return Store(self._file, f"{self._prefix}{name}/")

    @property
    def has_news(self) -> bool:
        """Whether the batch holds anything but changes to documents that can wait."""
        return self._file.db.has_batch or not self._changed().keys() <= self._file.can_wait

    def document(
        self, name: str, kind: type[T], factory: Callable[[], T], *, can_wait: bool = False
    ) -> Document[T]:
        """`can_wait` is for one that changes all the time, in ways that are cheap to lose."""
        file, name = self._file, self._prefix + name
        if can_wait:
            file.can_wait.add(name)
        if name not in file.documents:
            rows = file.db.read("SELECT value FROM documents WHERE name = ?", name)
            if rows:
                file.on_disk[name] = rows[0][0].encode().rstrip()
            try:
                file.documents[name] = Document(kind, file.on_disk[name] if rows else factory())
            except msgspec.DecodeError as error:
                raise file.db.note(Damaged(file.db.path, f"{name}: {error}")) from error
        return file.documents[name]

    def log(self, name: str, kind: type[T], capacity: int | None) -> Log[T]:
        return Log(self._file.db, self._prefix + name, kind, capacity)

    def queue(self, name: str, kind: type[T]) -> Queue[T]:
        return self.log(name, kind, None)

    def series(self, name: str, kind: type[T], capacity: int | None) -> Series[T]:
        return Series(self._file.db, self._prefix + name, kind, capacity)

    def blobs(self, name: str) -> Blobs:
        return Blobs(self._file.db, self._prefix + name)

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, and on disk when the outermost ends. The body must not await."""
        file = self._file
        before = [(document, document.encode()) for document in file.documents.values()]
        already_deferred = len(file.deferred)
        savepoint = file.db.savepoint(f"level{file.depth}")
        file.depth += 1
        try:
            yield
            if file.depth == 1:
                self._write_out(savepoint)
            else:
                file.db.write(f"RELEASE {savepoint.name}")
        except BaseException:
            file.db.undo(savepoint)
            for document, encoded in before:
                document.restore(encoded)
            del file.deferred[already_deferred:]
            raise
        finally:
            file.depth -= 1
        while file.deferred and not file.depth:
            file.deferred.pop(0)()

    def after_commit(self, action: Callable[[], object]) -> None:
        """Run it when the open transaction has committed, or now if none is open."""
        if self._file.depth:
            self._file.deferred.append(action)
        else:
            action()

    def commit(self) -> None:
        """Write out the batch. Inside a transaction, that is left to its end."""
        with self.transaction():
            pass

    def commit_batch(self) -> None:
        """As `commit`, but if it fails, the batch is kept for the next."""
        with contextlib.suppress(StoreError):
            self.commit()

    def close(self) -> None:
        try:
            self.commit_batch()
        finally:
            self._file.db.close()

    def _changed(self) -> dict[str, bytes]:
        file = self._file
        encoded = {name: document.encode() for name, document in file.documents.items()}
        return {name: new for name, new in encoded.items() if new != file.on_disk.get(name)}

    def _write_out(self, savepoint: Savepoint) -> None:
        file, changed = self._file, self._changed()
        rows = [(name, _padded(new).decode()) for name, new in changed.items()]
        file.db.write_many(_SAVE_DOCUMENT, rows)
        file.db.commit(savepoint)
        file.on_disk.update(changed)


def _padded(encoded: bytes) -> bytes:
    if len(encoded) < _SPANS_PAGES:
        return encoded
    return encoded + b" " * (-len(encoded) % _ROUND_LENGTH)
