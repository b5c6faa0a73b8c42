"""One person's work. Files and settings are held in memory, and are on disk only while a job reads them."""

from __future__ import annotations

import io
import json
import math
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
from hiddenpop.messages import Message
from hiddenpop.models.impact.budget.advice import Question
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.options import OBJECTIVE, SETS
from hiddenpop.models.impact.workbook.loading import tables_of
from hiddenpop.models.impact.workbook.sheets import BLANK
from hiddenpop.results import Outputs, grouped
from hiddenpop.study.budget import write_advice
from hiddenpop.study.demo.survey import simulate_study
from hiddenpop.study.impact import impact_new, impact_run
from hiddenpop.study.outputs import analyze
from hiddenpop.study.preview import column_names, preview
from hiddenpop.uncertainty.streams import DEFAULT_SEED
from hiddenpop.workbench import layout, sliders
from hiddenpop.workbench.fields import Field, Form
from hiddenpop.workbench.placing import place
from hiddenpop.workbench.study_file import read_study, sections, study_content
from hiddenpop.workbench.uploads import Uploads

Reply = dict[str, Any]
_KINDS = {"impact": "impact", "province": "impact", "workbook": "impact", "budget": "budget"}  # by a name's start
_FOR_PUBLISHING = re.compile(r"report\.html|tables\.docx|figure-\d+\.\w+")  # anything else is confidential


def _part_of(form: Form, kind: str) -> dict[str, list[str]]:
    """What was entered for the survey, the impact model or the budget."""
    return {
        name: texts for name, texts in form.items() if texts and _KINDS.get(name.partition(".")[0], "survey") == kind
    }


class Desk:
    def __init__(self) -> None:
        self.uploads = Uploads()
        self.form: Form = {"province": ["hai-phong"], "budget.place": ["guyana"]}
        self.outputs: dict[str, dict[str, bytes]] = {"survey": {}, "impact": {}, "budget": {}}
        self.progress = {"task": "", "done": 0, "total": 1}
        self._results: dict[str, Reply] = {}  # by kind: what the page shows of its last run
        self._ran_with: dict[str, Form] = {}  # by kind: the settings of that run, until a file changes
        self._running, self._simulated, self._busy = "", False, threading.Lock()
        self._planner: Planner | None = None
        self._sliders: Reply | None = None
        self._scratch: tempfile.TemporaryDirectory | None = None

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def state(self) -> Reply:
        """All that a page needs to carry on where the last one stopped."""
        return {
            "form": self.form,
            "files": {slot: name for slot, (name, _) in self.uploads.held.items()},
            "wanted": self.uploads.wanted,
            "running": self._running,
            "sliders": self._sliders,
            "results": {
                kind: kept | {"stale": self._ran_with.get(kind) != _part_of(self.form, kind)}
                for kind, kept in self._results.items()
            },
        }

    def save(self, form: Form) -> Reply:
        self.form = form
        return {}

    def upload(self, slot: str, name: str, content: bytes, *, simulated: bool = False) -> Reply:
        """Another survey starts afresh, unless it is the one that a loaded study is waiting for."""
        with self._busy:
            if slot == "survey":
                self._simulated = simulated
                if slot not in self.uploads.wanted:
                    self._start({}, {})
            self._ran_with.pop(_KINDS.get(slot, "survey"), None)
            self.uploads.add(slot, name, content)
        return self.state()

    def demo(self, form: Form) -> Reply:
        self.uploads.wanted.pop("survey", None)
        return self.upload("survey", "simulated.csv", csv_bytes(simulate_study(DEFAULT_SEED)[0]), simulated=True)

    def load_study(self, content: bytes) -> Reply:
        def load(folder: Path) -> Reply:
            (folder / "study.toml").write_bytes(content)
            self._start(*read_study(folder / "study.toml"))
            return self.state()

        return self._job(load, {}, (), "study")

    def check(self, form: Form) -> Reply:
        def look(folder: Path) -> Reply:
            content = sections(form, layout.READING, self._file_in(folder))
            options = content.get("survey", {}) | {"meanings": content.get("meanings")}
            options.pop("sha256", None)
            if "codebook" in options:
                options["codebook"] = folder / options["codebook"]
            found = preview(self.uploads.lay_out("survey", folder), options)
            notes = [place(note, form, layout.SURVEY, "") for note in found.notes]
            return asdict(found) | {"notes": notes, "rounds": self._columns_of_rounds(form, folder)}

        return self._job(look, form, layout.SURVEY, "survey")

    def analyze(self, form: Form) -> Reply:
        def run(folder: Path) -> Reply:
            content = study_content(form, self._file_in(folder), simulated=self._simulated)
            (folder / "study.toml").write_text(tomli_w.dumps(content), "utf-8")
            outputs = analyze(folder / "study.toml", out=folder, progress=self._report)
            name, survey = self.uploads.held["survey"]
            return self._keep("survey", form, outputs, {name: survey} if self._simulated else {})

        return self._job(run, form, layout.SURVEY, "analyze", running="survey")

    def impact(self, form: Form) -> Reply:
        def run(folder: Path) -> Reply:
            options = sections(form, layout.IMPACT, self._file_in(folder)).get("impact", {})
            if any(key.startswith("survey_") for key in options):
                if not self.outputs["survey"]:
                    raise InputError(
                        Message("Run a survey first, or leave these three empty.", place="impact.survey_group")
                    )
                options["survey"] = folder / "fitted"
                options["survey"].mkdir()
                for name in self.outputs["survey"].keys() & {"estimates.csv", "size.csv", "study.toml", "results.xlsx"}:
                    (options["survey"] / name).write_bytes(self.outputs["survey"][name])
            province = re.sub(r"[^a-z-]", "", "".join(form.get("province", ())))
            source = province or self.uploads.lay_out("workbook", folder)
            outputs = impact_run(source, out=folder / "out", progress=self._report, **options)
            return self._keep("impact", form, outputs, {})

        return self._job(run, form, layout.IMPACT, "workbook", running="impact")

    def fit(self, form: Form) -> Reply:
        """Fit a place's epidemic, and keep it for the sliders."""

        def run(folder: Path) -> Reply:
            country = re.sub(r"[^a-z-]", "", "".join(form.get("budget.place", ())))
            plan = Plan(tables_of(country or self.uploads.lay_out("budget", folder)))
            self._planner = Planner(plan, SETS.default, DEFAULT_SEED, self._report)
            self._sliders, self.outputs["budget"] = sliders.describe(self._planner), {}
            self._results.pop("budget", None)
            return {"sliders": self._sliders}

        return self._job(run, form, (), "budget", running="budget")

    def curves(self, form: Form) -> Reply:
        """It touches no file, and so need not wait for a job."""
        try:
            return sliders.answer(self._fitted(), sliders.allocation(self._fitted(), form.get("budget.spending", ())))
        except InputError as error:
            return {"problems": [place(Message(error.template), form, (), "optimise")]}

    def optimise(self, form: Form) -> Reply:
        """The budget is what the sliders add up to."""

        def run(folder: Path) -> Reply:
            planner = self._fitted()
            total = sliders.allocation(planner, form.get("budget.spending", ())).sum()
            today = planner.plan.current.sum()
            objective = "".join(form.get("budget.objective", ())) or OBJECTIVE.default
            question = Question(objective, None if math.isclose(total, today, rel_tol=1e-5) else total)
            question.check(planner.plan)
            outputs = write_advice(planner, question, folder / "out", self._report)
            advised = [str(sum_) for sum_ in outputs.details["programmes"].advised]
            return self._keep("budget", {**form, "budget.spending": advised}, outputs, {}) | {"advised": advised}

        return self._job(run, form, (), "optimise", running="budget")

    def _fitted(self) -> Planner:
        if not self._planner:
            raise InputError("Fit the epidemic first.")
        return self._planner

    def workbook(self, name: str) -> bytes:
        """A built-in place's, or one of the two blank forms."""
        with self._folder() as folder:
            is_budget = name == BLANK
            return impact_new(
                folder / "inputs.xlsx", province=None if is_budget else name or None, budget=is_budget
            ).read_bytes()

    def _start(self, form: Form, wanted: dict[str, str]) -> None:
        self.form = _part_of(self.form, "impact") | _part_of(self.form, "budget") | dict(form)
        self.uploads.expect(wanted)
        self.outputs["survey"] = {}
        self._results.pop("survey", None)
        if self.form.get("impact.survey_group"):
            self._ran_with.pop("impact", None)

    def _file_in(self, folder: Path) -> Callable[[str], str]:
        return lambda slot: self.uploads.lay_out(slot, folder).name

    def _columns_of_rounds(self, form: Form, folder: Path) -> dict[str, Reply]:
        found: dict[str, Reply] = {}
        for earlier in json.loads("".join(form.get("trend.earlier", ())) or "[]"):
            try:
                names = column_names(self.uploads.lay_out(earlier["slot"], folder), earlier["keys"] | earlier["typed"])
                found[earlier["slot"]] = {"columns": names}
            except InputError as error:
                found[earlier["slot"]] = {"problem": place(Message(error.template), form, layout.SURVEY, "")["words"]}
        return found

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        with self._busy:
            self._scratch = tempfile.TemporaryDirectory(prefix="hiddenpop-", ignore_cleanup_errors=True)
            with self._scratch as folder:
                yield Path(folder)

    def _job(
        self, work: Callable[[Path], Reply], form: Form, shown: Sequence[Field], otherwise: str, running: str = ""
    ) -> Reply:
        with self._folder() as folder:
            self._report("Starting", 0, 1)
            self._running = running
            try:
                reply = work(folder)
            except InputError as error:
                reply = {"problems": error.problems}
            finally:
                self._running = ""
        return reply | {"problems": [place(text, form, shown, otherwise) for text in reply.get("problems", ())]}

    def _report(self, task: str, done: int, total: int) -> None:
        self.progress = {"task": task, "done": done, "total": total}

    def _keep(self, kind: str, form: Form, outputs: Outputs, more: Mapping[str, bytes]) -> Reply:
        files = {name.replace("-resolved", ""): path.read_bytes() for name, path in outputs.files.items()} | dict(more)
        public = {name.removeprefix("publish/"): files.pop(name) for name in list(files) if name.startswith("publish/")}
        public = public or {name: content for name, content in files.items() if _FOR_PUBLISHING.fullmatch(name)}
        private = {name: content for name, content in files.items() if not _FOR_PUBLISHING.fullmatch(name)}
        self.outputs[kind] = files | public | {"publish.zip": _zipped(public), "everything.zip": _zipped(private)}
        shown = layout.SURVEY if kind == "survey" else layout.IMPACT
        self._ran_with[kind] = _part_of(form, kind)
        self._results[kind] = {
            "published": [*public, "publish.zip"],
            "confidential": [*(name for name in private if name not in public), "everything.zip"],
            "notes": [place(note, form, shown, "") for alike in grouped(outputs.notes) for note in alike],
        }
        return self._results[kind]


def _zipped(files: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
