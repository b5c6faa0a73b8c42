"""A connection of the Waitress server that does not spin."""

from __future__ import annotations

from waitress.channel import HTTPChannel

_BACKLOG = 100_000  # bytes


class PatientChannel(HTTPChannel):
    """A worker sends its own reply. Waitress would poll the socket meanwhile, and so starve it of the interpreter."""

    def writable(self) -> bool:
        return bool(super().writable()) and (not self.requests or self.total_outbufs_len > _BACKLOG)
