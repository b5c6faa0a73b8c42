"""What a worker needs for a run, and the batches in which runs are made and kept."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hiddenpop.errors import InputError
from hiddenpop.models.agents.indicators import PERIOD, Counts
from hiddenpop.models.agents.likelihood import REACH, Likelihood
from hiddenpop.models.agents.parameters import Prior, draw_priors
from hiddenpop.models.agents.simulation import Model
from hiddenpop.models.agents.tables import Tables
from hiddenpop.uncertainty.batch import Progress, run_batch
from hiddenpop.uncertainty.checkpoint import Checkpoint
from hiddenpop.uncertainty.streams import stream


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that a worker needs. Run n's prior draw and chance events follow from the seed and n alone."""

    model: Model
    priors: Mapping[str, Prior]
    likelihood: Likelihood
    random_seed: int

    @classmethod
    def of(cls, tables: Tables, random_seed: int) -> Job:
        reported = [value for name, value in tables.values.items() if name.endswith("report_year")]
        if tables.values["report_year"] < tables.values["start_year"] + PERIOD:
            raise InputError(f"report_year must be {PERIOD} years after start_year or later, to measure incidence.")
        model = Model.of(tables, int(max(tables.surveys.year.max() + REACH, *reported)))
        return cls(model, tables.priors, Likelihood(tables.surveys, int(model.years[0])), random_seed)

    def parameters(self, number: int) -> dict[str, float]:
        return draw_priors(self.priors, stream(self.random_seed, "priors", number))

    def counts(self, parameters: Mapping[str, float], number: int, rerun: int = 0) -> Counts:
        return Counts.of(self.model.simulate(parameters, self.random_seed, f"rerun {rerun}", number))

    def score(self, number: int) -> list[float]:
        return self.likelihood(self.counts(self.parameters(number), number).surveyed)


@dataclass(frozen=True, eq=False)
class Replay:
    """Run chosen sets in full. Each is given as its parameters, its number, and which rerun this is."""

    job: Job
    runs: Sequence[tuple[Mapping[str, float], int, int]]

    def __call__(self, index: int) -> Counts:
        return self.job.counts(*self.runs[index])


class Batches:
    """The calibration's `runs`, each saved as it finishes, and made only if the checkpoint lacks it."""

    def __init__(
        self, checkpoint: Checkpoint, runs: int, workers: int | None, scheduler: str | None, progress: Progress
    ) -> None:
        self.runs, self._checkpoint, self._progress = runs, checkpoint, progress
        self._workers, self._scheduler = workers, scheduler
        self.finished = {number: result for number, result in checkpoint.finished().items() if number < runs}
        self._task = f"Resuming after {len(self.finished):,} runs" if self.finished else "Running"
        progress(self._task, len(self.finished), runs)

    def waiting(self, numbers: range) -> list[int]:
        return [number for number in numbers if number not in self.finished]

    def complete(self, task: Callable[[int], list[float]], numbers: Sequence[int]) -> None:
        for number, result in run_batch(task, numbers, workers=self._workers, scheduler=self._scheduler):
            self._checkpoint.add(number, result)
            self.finished[number] = result
            self._progress(self._task, len(self.finished), self.runs)

    def replay(self, task: Replay) -> list[Counts]:
        found, numbers = {}, range(len(task.runs))
        for number, counts in run_batch(task, numbers, workers=self._workers, scheduler=self._scheduler):
            found[number] = counts
            self._progress("Rerunning the best", len(found), len(numbers))
        return [found[number] for number in numbers]
