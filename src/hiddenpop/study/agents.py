"""Agent-model jobs: copy the tables, run once, and calibrate."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path

from hiddenpop.errors import InputError, require_choice, require_whole
from hiddenpop.files.write import csv_bytes, write_files
from hiddenpop.messages import setting
from hiddenpop.models.agents.calibration import adaptive, paper
from hiddenpop.models.agents.calibration.job import Batches, Job
from hiddenpop.models.agents.indicators import Counts, indicators
from hiddenpop.models.agents.options import METHOD, RERUNS, RUNS
from hiddenpop.models.agents.simulation import ENGINE_VERSION, Model
from hiddenpop.models.agents.tables import BUILT_IN, Tables, load_tables
from hiddenpop.options.estimation import RANDOM_SEED
from hiddenpop.results import Note, Outputs, Result
from hiddenpop.uncertainty.batch import Progress, silent
from hiddenpop.uncertainty.checkpoint import open_checkpoint
from hiddenpop.uncertainty.streams import check_seed

PathLike = str | os.PathLike[str]
_MOST_RUNS, _MOST_REPLAYS = 1_000_000, 10_000
_USUAL_BEST = 100  # as in the paper


def agents_new(folder: PathLike) -> Path:
    """Copy the South African tables into a folder, to edit for another country.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.agents_new("model").name
    'model'
    """
    contents = {file.name: file.read_bytes() for file in sorted(BUILT_IN.iterdir())}
    if taken := [name for name in contents if Path(folder, name).exists()]:
        raise InputError(f"{Path(folder, taken[0])} already exists. Choose another folder.")
    write_files(Path(folder), contents)
    return Path(folder)


def _tables(
    model: PathLike | None, surveys: PathLike | None, agents: int | None, set: Mapping[str, float] | None
) -> Tables:
    return load_tables(model, surveys, dict(set or {}) | ({} if agents is None else {"initial_agents": agents}))


def agents_run(
    model: PathLike | None = None,
    *,
    agents: int | None = None,
    end_year: int | None = None,
    set: Mapping[str, float] | None = None,
    random_seed: int = RANDOM_SEED.default,
    progress: Progress = silent,
) -> Result:
    """Simulate one population. It is one chance history: prevalence in MSM differs by some 5 points between seeds.

    Parameters
    ----------
    model
        A folder from `agents_new`; by default South Africa.
    agents, end_year
        The starting population and the last year; by default the tables' 20,000 and 2015.
    set
        Other values for any of parameters.csv and priors.csv, by name.

    Returns
    -------
    Result
        Its table has year, indicator and value.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> table = hp.agents_run(agents=2000, end_year=1995).table
    >>> int(table.year.max())
    1995
    """
    tables = _tables(model, None, agents, set)
    ready = Model.of(tables, int(tables.values["report_year"]) if end_year is None else end_year)
    ready.compile(progress)
    table = (
        indicators(Counts.of(ready.simulate({}, random_seed)), ready.years)
        .stack()
        .dropna()
        .rename("value")
        .reset_index()
    )
    chance = Note(
        f"This is one chance history. Results for men who have sex with men vary widely with {setting('random_seed')}.",
        kind="one-history",
    )
    return Result(
        method="agents_run",
        table=table,
        notes=(*tables.notes, chance),
        settings=dict(tables.values),
        random_seed=random_seed,
    )


def agents_calibrate(
    model: PathLike | None = None,
    *,
    out: PathLike = "agents-results",
    method: str = METHOD.default,
    runs: int = RUNS.default,
    best: int | None = None,
    reruns: int = RERUNS.default,
    surveys: PathLike | None = None,
    agents: int | None = None,
    set: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    random_seed: int = RANDOM_SEED.default,
    progress: Progress = silent,
) -> Outputs:
    """Fit the model to surveys, with and without allowing for their age bias. Called again, it resumes.

    Parameters
    ----------
    out
        The folder for the checkpoint, report.html, results.xlsx, estimates.csv, trajectories.csv and runs.csv.
    method
        "paper" keeps the best of single runs from the priors. "adaptive" learns where to look, and needs about 2,500.
    runs, best, reruns
        How many parameter sets are drawn; how many are kept (100, or a fifth if that is fewer, but at least 40 if
        adaptive); and how often each of those is rerun with a fresh seed.
    surveys
        A table like the model's surveys.csv, to fit in its place.
    workers, scheduler
        How many of this machine's cores to use (by default all), or a Dask scheduler's address.

    Returns
    -------
    Outputs
        Its table is the paper's Table 2: analysis, indicator, year, value (the median), lower and upper (quartiles).
        The adaptive method adds lower_95 and upper_95.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> outputs = hp.agents_calibrate(out="fit", runs=6, best=2, reruns=0, agents=3000, workers=1)
    >>> outputs.files["report.html"].name
    'report.html'
    """
    from hiddenpop.report.documents.workbook import workbook_bytes
    from hiddenpop.report.models.agents import agents_report  # `agents run` has no need of figures

    require_choice(METHOD.slot, method, METHOD.choices)
    is_adaptive = method == "adaptive"
    runs = require_whole(setting("runs"), runs, adaptive.FEWEST_RUNS if is_adaptive else 1, _MOST_RUNS)
    reruns = require_whole(setting("reruns"), reruns, 0, 100)
    if best is None:
        fewest = adaptive.FEWEST_SETS if is_adaptive else 1
        best = min(_USUAL_BEST, max(math.ceil(runs / 5), fewest))
    else:
        best = require_whole(setting("best"), best, 1, min(runs, _MOST_REPLAYS // (reruns + 1)))
    tables = _tables(model, surveys, agents, set)
    if drawn := [name for name in set or () if name in tables.priors]:
        raise InputError(
            f"{', '.join(drawn)} is drawn from its prior. To fix it, give it a uniform prior with a = b in priors.csv."
        )
    job, folder = Job.of(tables, check_seed(random_seed)), Path(out)
    settings = tables.fingerprint() | {  # checkpoints store these names
        "--random-seed": str(job.random_seed),
        "the engine's version": str(ENGINE_VERSION),
    }
    settings |= {"--method": method} if is_adaptive else {}
    with open_checkpoint(folder / "checkpoint.sqlite", settings, version=2 if is_adaptive else 1) as checkpoint:
        if not scheduler:
            job.model.compile(progress)
        batches = Batches(checkpoint, runs, workers, scheduler, progress)
        result = (adaptive if is_adaptive else paper).calibrate(tables, job, batches, best, reruns)
    sheets = {name: sheet for name, sheet in result.details.items() if name not in ("runs", "trajectories")}
    contents = {
        "report.html": agents_report(result),
        "results.xlsx": workbook_bytes({"estimates": result.table} | sheets),
    }
    contents |= {"estimates.csv": csv_bytes(result.table)} | {
        f"{name}.csv": csv_bytes(result.details[name]) for name in ("trajectories", "runs")
    }
    return Outputs(**vars(result), files=write_files(folder, contents, inputs=[Path(surveys)] if surveys else []))
