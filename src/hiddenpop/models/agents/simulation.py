"""A model that is ready to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hiddenpop.errors import InputError, require_whole
from hiddenpop.messages import setting
from hiddenpop.models.agents.engine import state
from hiddenpop.models.agents.engine.run import run
from hiddenpop.models.agents.rates import parameter_record, yearly_rates
from hiddenpop.models.agents.tables import LAST_YEAR, Tables
from hiddenpop.uncertainty.batch import Progress
from hiddenpop.uncertainty.streams import stream

ENGINE_VERSION = 1  # raise it whenever a seed would give another run, so that old checkpoints are not mixed with new
_MOST_GROWTH = 50


@dataclass(frozen=True, eq=False)
class Model:
    parameters: np.ndarray
    rates: np.ndarray
    years: np.ndarray  # those with a census

    @classmethod
    def of(cls, tables: Tables, end_year: int) -> Model:
        start = int(tables.values["start_year"])
        years = np.arange(start, require_whole(setting("end_year"), end_year, start + 1, LAST_YEAR) + 1)
        rates = yearly_rates(tables, len(years))
        return cls(parameter_record(tables, rates), rates, years)

    def simulate(
        self, fitted: Mapping[str, float], random_seed: int, purpose: str = "agents", number: int = 0
    ) -> state.World:
        """One run, with other values of the fitted parameters. It depends on nothing but its arguments."""
        parameters = self.parameters.copy()
        for name, value in fitted.items():
            parameters[name] = value
        agents = int(parameters["initial_agents"][0])
        for growth in (2, 6, _MOST_GROWTH):
            world = self._empty_world(parameters, growth * agents, stream(random_seed, purpose, number))
            run(world, agents)
            if not world.now["full"]:
                return world
        raise InputError(f"The population grew more than {_MOST_GROWTH}-fold. Check fertility.csv and mortality.csv.")

    def _empty_world(self, parameters: np.ndarray, room: int, rng: np.random.Generator) -> state.World:
        years = len(self.years)
        lists = {
            name: np.zeros(room, np.int32) for name in ("cases", "vacant", "clients", "msm", "sex_workers", "queue")
        }
        lists |= {name: np.zeros(room, np.int16) for name in ("event_due", "infection_due", "stage_due")}
        return state.World(
            p=parameters[0],
            now=np.zeros(1, state.NOW)[0],
            years=self.rates,
            rng=rng,
            people=_aligned(room, state.PERSON),
            couples=np.zeros(room, state.COUPLE),
            pools=np.zeros(3 * room, np.int32),
            totals=np.zeros((years, 2), np.int32),
            census=np.zeros((years, 4, state.BANDS, len(state.CENSUS)), np.int32),
            surveyed=np.zeros((years, 2, 2, len(state.MSM_FIELDS)), np.int32),
            infections=np.zeros((years, 4, state.BANDS, 2), np.int32),
            **lists,
        )

    def compile(self, progress: Progress) -> None:
        """Load the engine or, the first time, compile it, so that the wait is announced."""
        progress("Loading the engine (the first time, compiling it takes up to a minute)", 0, 1)
        Model(self.parameters, self.rates, self.years[:1]).simulate({"initial_agents": 200}, 0)


def _aligned(size: int, kind: np.dtype) -> np.ndarray:
    """A person takes 64 bytes. Starting at a multiple of that, each fills one cache line rather than two."""
    memory = np.zeros((size + 1) * kind.itemsize, np.uint8)
    start = -memory.ctypes.data % kind.itemsize
    return memory[start : start + size * kind.itemsize].view(kind)
