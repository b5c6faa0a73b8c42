"""Clear erased answers out of SQLite's files, without making anyone else wait.

The write-ahead log keeps old pages until it is emptied, which it cannot be while someone reads an older state.
"""

from __future__ import annotations

import logging
import sqlite3
import threading
import time
from contextlib import closing

from django.db import connection

_TRIES, _PAUSE = 20, 0.025  # seconds: enough to outlast the reads of other respondents' pages
_pending, _turn = threading.Event(), threading.Lock()


def _empty_log() -> bool:
    """One attempt. It never waits for a reader, since a waiting checkpoint shuts out every writer."""
    with _turn:
        try:
            with closing(sqlite3.connect(connection.settings_dict["NAME"], timeout=0)) as database:
                database.execute("PRAGMA wal_checkpoint(PASSIVE)")  # copies pages while others go on writing
                busy = database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
        except sqlite3.OperationalError:
            busy = True
        if busy:
            _pending.set()
        else:
            _pending.clear()
        return not busy


def forget_old_pages() -> None:
    """Call once an erasure is committed. What cannot be cleared at once is left to the sweeper."""
    if connection.vendor == "sqlite":
        for _ in range(_TRIES):
            if _empty_log():
                return
            time.sleep(_PAUSE)


def is_pending() -> bool:
    """Whether a file may still hold something that was erased."""
    return _pending.is_set()


def start_sweeper() -> None:
    def work() -> None:
        while _pending.wait():
            time.sleep(0.5)
            try:
                _empty_log()
            except Exception:
                logging.getLogger("hiddenpop.erasure").exception("")

    if connection.vendor == "sqlite":
        _empty_log()  # the last server may have stopped with an erasure pending
        threading.Thread(target=work, daemon=True).start()
