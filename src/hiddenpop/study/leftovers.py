"""Point out the results of an earlier run that lie among this run's, and could be taken for them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from hiddenpop.errors import listing
from hiddenpop.files.write import same_file
from hiddenpop.results import Note

_WRITTEN_BY_SOME_RUNS = re.compile(r"(estimates|size)\.csv|(team-)?(tables\.docx|figure-\d+\.(svg|png))")


def leftover_notes(folder: Path, written: Collection[str], inputs: Sequence[Path]) -> list[Note]:
    """A warning for the user, and not for a report, whose bytes must not depend on the folder. Nothing is deleted."""
    left = [
        path.name
        for path in sorted(folder.glob("*"))
        if _WRITTEN_BY_SOME_RUNS.fullmatch(path.name)
        and path.name not in written
        and not any(same_file(path, source) for source in inputs)
    ]
    if not left:
        return []
    summary = (
        f"The output folder holds files that this run did not write: {listing(left)}. "
        "If they are from an earlier run, delete them before you share the folder or fit a model to it."
    )
    return [Note(summary, warning=True)]
