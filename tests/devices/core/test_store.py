import asyncio
import contextlib
import sqlite3
from fractions import Fraction
from types import SimpleNamespace

import msgspec
import pytest

from devices.core.store import Store, StoreError, batching, commit_in_batches


class Purse(msgspec.Struct):
    pence: int = 0


def on_disk(path):
    """What a start after a power cut would find."""
    store = Store.open(path)
    entries = store.log("notes", str, 3).read()
    return store.document("purse", Purse, Purse).value.pence, [e.value for e in entries]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "party.db"


def test_readings_wait_for_a_batch_and_a_transaction_does_not(path):
    store = Store.open(path)
    purse, notes = store.document("purse", Purse, Purse), store.log("notes", str, 3)
    purse.value.pence = 1
    notes.append(10, "reading")
    assert on_disk(path) == (0, [])
    with store.transaction():
        purse.value.pence = 2
    assert on_disk(path) == (2, ["reading"])
    assert path.stat().st_mode & 0o077 == 0


def test_a_failed_transaction_undoes_itself_and_keeps_the_batch(path):
    store = Store.open(path)
    purse, notes = store.document("purse", Purse, Purse), store.log("notes", str, 3)
    purse.value.pence = 1
    notes.append(10, "reading")
    told = []
    with pytest.raises(ZeroDivisionError), store.transaction():
        purse.value.pence = 99
        notes.append(11, "command")
        store.after_commit(lambda: told.append("answer"))
        raise ZeroDivisionError
    store.close()
    assert (on_disk(path), told) == ((1, ["reading"]), [])


def test_an_inner_failure_leaves_the_outer_transaction_whole(path):
    store = Store.open(path)
    purse = store.document("purse", Purse, Purse)
    seen = []
    with store.transaction():
        purse.value.pence = 5
        store.after_commit(lambda: seen.append(on_disk(path)))
        with pytest.raises(KeyError), store.section("other").transaction():
            purse.value.pence = 6
            raise KeyError
    assert seen == [(5, [])]


def test_a_log_drops_the_first_added_and_a_series_the_earliest():
    store = Store.in_memory()
    log, series = store.log("a", str, 2), store.series("a", str, 2)
    for rows in (log, series):
        rows.extend([(30, "x"), (10, "y")])
        rows.append(20, "z")
    series.append(30, "again")
    assert [e.value for e in log.read()] == ["y", "z"]
    assert [e.value for e in series.read()] == ["z", "again"]
    assert [e.at for e in series.read(20, 30)] == [20]
    assert (len(log), len(series), len(store.section("s").log("a", str, 2))) == (2, 2, 0)


def test_blobs_can_be_read_in_parts():
    blobs = Store.in_memory().blobs("images")
    blobs.put("one", b"\x00abcdef")
    assert (blobs.get("one", 2, 3), blobs.get("one", 50), blobs.get("two")) == (b"bcd", b"", None)


def test_a_full_disk_refuses_the_command_and_changes_nothing(path):
    store = Store.open(path)
    purse = store.document("purse", Purse, Purse)
    store._file.db.read("PRAGMA max_page_count = 20")
    with pytest.raises(StoreError, match="free some disk space"), store.transaction():
        purse.value.pence = 7
        store.blobs("images").put("big", bytes(500_000))
    assert purse.value.pence == 0


def test_a_file_from_a_later_release_is_refused_untouched(path):
    Store.open(path).close()
    sqlite3.connect(path).execute("PRAGMA user_version = 999")
    with pytest.raises(StoreError, match="upgrade hanhub"):
        Store.open(path)


def test_a_damaged_file_is_named(path):
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match=r"party\.db"):
        Store.open(path)


def test_a_long_document_keeps_its_length_on_disk_and_reads_back_the_same(path):
    store = Store.open(path)
    numbers = store.document("numbers", list[int], list)
    lengths = set()
    for last in (1, 1000):
        with store.transaction():
            numbers.value = [*range(1500), last]
        with contextlib.closing(sqlite3.connect(path)) as outside:
            lengths |= set(outside.execute("SELECT length(value) FROM documents"))
    again = Store.open(path)
    assert again.document("numbers", list[int], list).value == numbers.value
    assert len(lengths) == 1 and not again.has_news


async def test_what_can_wait_is_written_with_any_news_or_else_in_the_end(tmp_path, monkeypatch):
    paths = tmp_path / "one.db", tmp_path / "other.db"
    one, other = map(Store.open, paths)
    purse = one.document("purse", Purse, Purse, can_wait=True)
    notes = other.log("notes", str, 3)
    minutes, found = Fraction(0), {}

    async def sleep(seconds):
        nonlocal minutes
        if minutes % 5 == 0:
            found[minutes] = on_disk(paths[0])[0]
            purse.value.pence += 1
        if minutes == 36:
            notes.append(0, "reading")
        if minutes == 45:
            raise asyncio.CancelledError
        minutes += Fraction(seconds, 60)

    monkeypatch.setattr(batching, "asyncio", SimpleNamespace(sleep=sleep))
    with pytest.raises(asyncio.CancelledError):
        await commit_in_batches(lambda: [one, other], without_news=1800)
    assert list(found.values()) == [0, 0, 0, 0, 0, 0, 6, 6, 8, 8]
    assert on_disk(paths[1])[1] == ["reading"]
