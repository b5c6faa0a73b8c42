"""One person's work. Files are held in memory, and are on disk only while a job reads them."""

from __future__ import annotations

import io
import re
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from hiddenpop.errors import InputError
from hiddenpop.files.write import csv_bytes
from hiddenpop.results import Outputs
from hiddenpop.study.demo.survey import simulate_study
from hiddenpop.study.impact import impact_new, impact_run
from hiddenpop.study.outputs import analyze
from hiddenpop.study.preview import preview
from hiddenpop.uncertainty.streams import DEFAULT_SEED
from hiddenpop.workbench import fields
from hiddenpop.workbench.fields import Form
from hiddenpop.workbench.placing import place

Reply = dict[str, Any]
_OUTPUT_NAMES = re.compile(
    r"(study\.toml|estimates\.csv|size\.csv|results\.xlsx|report\.html|out|fitted)", re.IGNORECASE
)


class Desk:
    def __init__(self) -> None:
        self.uploads: dict[str, tuple[str, bytes]] = {}  # "survey" and "workbook": its name and content
        self.outputs: dict[str, dict[str, bytes]] = {"survey": {}, "impact": {}}
        self.progress = {"task": "", "done": 0, "total": 1}
        self._simulated, self._busy = False, threading.Lock()
        self._scratch: tempfile.TemporaryDirectory | None = None

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def upload(self, kind: str, name: str, content: bytes, *, simulated: bool = False) -> Reply:
        name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name)[-60:].strip(". ") or "survey"
        name = f"my-{name}" if _OUTPUT_NAMES.fullmatch(name) else name
        with self._busy:
            self.uploads[kind] = name, content
            if kind == "survey":
                self._simulated, self.outputs["survey"] = simulated, {}
        return {"name": name}

    def demo(self, form: Form) -> Reply:
        return self.upload("survey", "simulated.csv", csv_bytes(simulate_study(DEFAULT_SEED)[0]), simulated=True)

    def check(self, form: Form) -> Reply:
        def look(folder: Path) -> Reply:
            found = preview(self._laid_out("survey", folder), fields.sections(form, fields.READING).get("survey", {}))
            notes = [(note.warning, place(note, form, fields.SURVEY, "")[1]) for note in found.notes]
            return asdict(found) | {"notes": notes}

        return self._job(look, form, fields.READING, "survey")

    def analyze(self, form: Form) -> Reply:
        def run(folder: Path) -> Reply:
            file = self._laid_out("survey", folder)
            content = fields.study_content(form, file.name, simulated=self._simulated)
            content["report"]["also"] = ["docx"]
            (folder / "study.toml").write_text(tomli_w.dumps(content), "utf-8")
            outputs = analyze(folder / "study.toml", out=folder, progress=self._report)
            return self._keep("survey", outputs, {file.name: file.read_bytes()} if self._simulated else {})

        return self._job(run, form, fields.SURVEY, "analyze")

    def impact(self, form: Form) -> Reply:
        def run(folder: Path) -> Reply:
            options = fields.sections(form, fields.IMPACT).get("impact", {})
            if any(key.startswith("survey_") for key in options):
                if not self.outputs["survey"]:
                    raise InputError("<impact.survey_group>Run a survey first, or leave these three empty.")
                options["survey"] = folder / "fitted"
                options["survey"].mkdir()
                for name in self.outputs["survey"].keys() & {"estimates.csv", "size.csv", "study.toml"}:
                    (options["survey"] / name).write_bytes(self.outputs["survey"][name])
            province = re.sub(r"[^a-z-]", "", "".join(form.get("province", ())))
            source = province or self._laid_out("workbook", folder)
            return self._keep("impact", impact_run(source, out=folder / "out", progress=self._report, **options), {})

        return self._job(run, form, fields.IMPACT, "workbook")

    def workbook(self, province: str) -> bytes:
        with self._folder() as folder:
            return impact_new(folder / "inputs.xlsx", province=province or None).read_bytes()

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        with self._busy:
            self._scratch = tempfile.TemporaryDirectory(prefix="hiddenpop-", ignore_cleanup_errors=True)
            with self._scratch as folder:
                yield Path(folder)

    def _job(self, work: Callable[[Path], Reply], form: Form, shown: Sequence[fields.Field], otherwise: str) -> Reply:
        with self._folder() as folder:
            self._report("Starting", 0, 1)
            try:
                reply = work(folder)
            except InputError as error:
                reply = {"problems": error.problems}
        return reply | {"problems": [place(text, form, shown, otherwise) for text in reply.get("problems", ())]}

    def _laid_out(self, kind: str, folder: Path) -> Path:
        if kind not in self.uploads:
            raise InputError(f"<{kind}>Choose a file first.")
        name, content = self.uploads[kind]
        (folder / name).write_bytes(content)
        return folder / name

    def _report(self, task: str, done: int, total: int) -> None:
        self.progress = {"task": task, "done": done, "total": total}

    def _keep(self, kind: str, outputs: Outputs, more: Mapping[str, bytes]) -> Reply:
        files = {name.replace("-resolved", ""): path.read_bytes() for name, path in outputs.files.items()} | dict(more)
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        self.outputs[kind] = files | {"everything.zip": packed.getvalue()}
        return {"files": list(self.outputs[kind])}
