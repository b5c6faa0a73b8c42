"""A study's accepted warnings, and the record of the data for which they were accepted.

A run never changes the team's study file. So the record goes into the study file that the run writes, and into
NAME.accepted.toml beside the team's own.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Literal

import tomli_w

from hiddenpop.errors import InputError
from hiddenpop.files.read import is_study_file
from hiddenpop.files.settings import Section, read_toml, validated
from hiddenpop.files.write import write_files
from hiddenpop.study.settings import Study
from hiddenpop.survey.accepting import Acceptance

FORMAT = 1
_HEADING = "# Written by hiddenpop. It tells whether the data have changed since each warning was accepted.\n"


class _Record(Section):
    format: Literal[1] = 1
    accepted_for: dict[str, str]


def with_record(study: Study, path: Path) -> Study:
    """`path` is the study file's."""
    record = _beside(path)
    if not study.accepted or not is_study_file(path) or not record.is_file():
        return study
    seen = validated(_Record, read_toml(record, FORMAT), record.name).accepted_for
    return study.model_copy(update={"accepted_for": study.accepted_for | seen})


def acceptance_of(study: Study) -> Acceptance:
    return Acceptance(study.accepted, study.accepted_for)


def keep_record(path: Path, before: Mapping[str, str], after: Mapping[str, str]) -> None:
    if is_study_file(path) and after != before:
        content = _HEADING + tomli_w.dumps({"format": FORMAT, "accepted_for": dict(after)})
        with suppress(InputError):  # the folder may be read-only; the study file that the run wrote has the record
            write_files(path.parent, {_beside(path).name: content.encode()})


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.stem}.accepted.toml")
