"""The stored format. Never edit a released migration: add another, and raise FORMAT_VERSION."""

import sqlite3
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlite_utils import Database

FORMAT_VERSION = 1


def _first_tables(db: "Database") -> None:
    db.create_table("documents", {"name": str, "value": str}, pk="name")
    db.execute(
        # AUTOINCREMENT, so that the id of a removed entry is never given to another.
        "CREATE TABLE entries (id INTEGER PRIMARY KEY AUTOINCREMENT,"
        " name TEXT NOT NULL, at INTEGER NOT NULL, value TEXT NOT NULL)"
    )
    db.table("entries").create_index(["name"])
    db.execute(
        "CREATE TABLE series (name TEXT, at INTEGER, value TEXT NOT NULL,"
        " PRIMARY KEY (name, at)) WITHOUT ROWID"
    )
    db.create_table("blobs", {"name": str, "key": str, "data": bytes}, pk=("name", "key"))


_MIGRATIONS = {"0001_first_tables": _first_tables}


def migrate(sqlite: sqlite3.Connection) -> None:
    if sqlite.execute("PRAGMA user_version").fetchone()[0] >= FORMAT_VERSION:
        return
    # It takes 3 MB, which a hub that only resumes need not hold.
    from sqlite_utils import Database, Migrations

    migrations = Migrations("hanhub")
    for name, migration in _MIGRATIONS.items():
        migrations(name=name)(migration)
    migrations.apply(Database(sqlite, execute_plugins=False))
    sqlite.commit()
    sqlite.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
