"""Keep each finished run on disk at once, so that a killed batch resumes with nothing lost or repeated."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.messages import setting

FORMAT = 2  # the newest. Its runs hold their parameters too, which a reader of format 1 would take for likelihoods


class Checkpoint:
    """An SQLite file: a table of settings, and one of runs with their results as JSON."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def finished(self) -> dict[int, list[float]]:
        return {
            number: json.loads(result) for number, result in self._database.execute("SELECT number, result FROM runs")
        }

    def add(self, number: int, result: list[float]) -> None:
        self._database.execute("INSERT INTO runs VALUES (?, ?)", (number, json.dumps(result)))


@contextmanager
def open_checkpoint(path: Path, settings: Mapping[str, str], version: int = 1) -> Iterator[Checkpoint]:
    """Create it, or check that it was made with these settings. One process at a time can hold it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path.parent} cannot be written: {error.strerror}. Choose another folder with {setting('out')}."
        ) from None
    try:
        with closing(sqlite3.connect(path, timeout=1, isolation_level=None)) as database:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; "
                "BEGIN EXCLUSIVE;"
            )
            found = database.execute("PRAGMA user_version").fetchone()[0]
            if found > FORMAT:
                raise InputError(f"{path} has format {found}, from a newer hiddenpop. Upgrade to resume it.")
            if not found:
                database.execute("CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)")
                database.execute("CREATE TABLE runs (number INTEGER PRIMARY KEY, result TEXT NOT NULL)")
                database.executemany("INSERT INTO settings VALUES (?, ?)", settings.items())
                database.execute(f"PRAGMA user_version = {version}")
            database.execute("COMMIT")
            stored = dict(database.execute("SELECT name, value FROM settings"))
            if changed := [name for name in {**settings, **stored} if stored.get(name) != settings.get(name)]:
                raise InputError(
                    f"The checkpoint {path} was made with other settings: {', '.join(changed)}. "
                    f"Restore them to resume it, or choose another folder with {setting('out')}."
                )
            yield Checkpoint(database)
    except sqlite3.Error as error:
        cause = "another run is using it" if "locked" in str(error) else error
        raise InputError(
            f"The checkpoint {path} cannot be used: {cause}. Choose another folder with {setting('out')}."
        ) from None
