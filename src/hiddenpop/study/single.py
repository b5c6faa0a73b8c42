"""A report of one method's result, outside a study."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from hiddenpop.errors import InputError
from hiddenpop.files.write import write_files
from hiddenpop.report.documents.page import sections_report
from hiddenpop.report.method_sections import build_sections
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.results import Result


def single_report(result: Result, path: Path, inputs: Sequence[Path]) -> Path:
    if path.suffix.lower() != ".html":
        raise InputError(f"--report must name a .html file, not {path}.")
    show, cite = Presentation(title="Respondent-driven survey", simulated=result.method == "plan"), Citations()
    page = sections_report(show, build_sections({"": result}, show, cite), result.notes, cite)
    return write_files(path.parent, {path.name: page}, inputs=inputs)[path.name]
