"""docs/whole-path.md, run as written and checked against the simulated population."""

import shlex
import subprocess
import sys

import pandas as pd
import pytest
from pages import manual_blocks, visible

from hiddenpop.collect.rehearsal import RECRUITS, population
from hiddenpop.methods.planning.simulation import recruit
from hiddenpop.uncertainty.streams import DEFAULT_SEED, stream


def near(value, limits, truth):
    """Within three standard errors. One survey in twenty misses a 95% interval; coverage has its own tests."""
    return limits.lower - value < (truth - value) * 1.96 / 3 < limits.upper - value


def test_from_plan_to_impact(tmp_path, monkeypatch):
    monkeypatch.delenv("DATABASE_URL", raising=False)
    (tmp_path / "analysis.toml").write_text(manual_blocks("docs/whole-path.md", "toml")[0])
    for command in "".join(manual_blocks("docs/whole-path.md", "sh")).splitlines():
        done = subprocess.run(
            [sys.executable, "-m", *shlex.split(command)], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
    plan, truth = (pd.read_csv(tmp_path / name, index_col=0).value for name in ("plan.csv", "study/truth.csv"))
    survey = pd.read_csv(tmp_path / "survey.csv")
    assert len(survey) == plan.sample_size_needed

    # Each person has the row, the id and the recruiter that the simulation gave them.
    people, network = population(rng := stream(DEFAULT_SEED, "rehearsal"))
    sampled, recruiters = recruit(network, len(survey), int(plan.seeds), RECRUITS, rng)
    assert list(survey.id) == [f"R{row + 1:05d}" for row in range(len(survey))]
    assert list(survey.recruiter.fillna("")) == [survey.id[row] if row >= 0 else "" for row in recruiters]
    assert list(survey.age) == list(people.age[sampled])

    sheets = pd.read_excel(tmp_path / "results/results.xlsx", sheet_name=None, engine="openpyxl")
    hiv, size = sheets["estimates"].query("level == 'positive'").iloc[0], sheets["size"].iloc[-1]
    assert near(hiv.estimate, hiv, truth.hiv_prevalence) and hiv.upper < hiv.lower + 0.25
    assert near(size.estimate, size, truth.population_size) and size.upper < 1.4 * size.lower
    uncorrected = sheets["age_bias observed"].query("level == 'positive'").iloc[0]
    assert uncorrected.share_older < 0.45 and uncorrected.estimate < hiv.estimate

    onward = people.partners * (people.partners - 1) * (1 - 0.986**people.acts)
    low, high = sheets["r0"].query("model == 'degree' and not shuffled").itertuples()
    assert all(near(row.r0, row, onward.sum() / people.partners.sum()) for row in (low, high))

    model = pd.read_excel(tmp_path / "impact/results.xlsx", sheet_name=None, engine="openpyxl")
    assert model["fit"].query("source == 'estimates.csv'").value.item() == pytest.approx(hiv.estimate)
    assert f"taken from the survey: {size.estimate:,}" in visible((tmp_path / "impact/report.html").read_text("utf-8"))
