"""The adaptive calibration's parts against closed forms, and the whole against its priors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hiddenpop as hp
from hiddenpop.models.agents.calibration.emulator import Emulator
from hiddenpop.models.agents.parameters import at_scores, draw_priors
from hiddenpop.models.agents.tables import load_tables
from hiddenpop.uncertainty.tempering import tempered_sample

SMALL = {"method": "adaptive", "runs": 140, "agents": 3000, "best": 12, "reruns": 1}


@pytest.mark.parametrize("power", [1, 0.5])
def test_tempering_finds_a_normal_posterior(power):
    """The sum of ten standard normal scores is observed as 6, with an error of 0.3."""
    points = tempered_sample(lambda z: -((z.sum(axis=1) - 6) ** 2) / 0.18, 10, 2000, np.random.default_rng(0), power)
    variance = 1 / (1 / 10 + power / 0.09)
    assert stats.kstest(points.sum(axis=1), stats.norm(6 * variance * power / 0.09, variance**0.5).cdf).pvalue > 0.001
    assert (points[:, 0] - points[:, 1]).var() == pytest.approx(2, rel=0.1)


def test_the_emulator_tells_a_curve_from_its_noise():
    rng = np.random.default_rng(0)
    scores, other = rng.normal(size=(2, 600, 5))

    def angles(z):
        return np.column_stack([0.7 + 0.1 * z[:, 0] - 0.02 * z[:, 1] * z[:, 2], 0.6 + 0.03 * z[:, 3] ** 2])

    emulator = Emulator(scores, np.sin(angles(scores) + rng.normal(size=(600, 2)) * [0.05, 0.01]) ** 2, np.ones(600))
    quiet, noisy = (
        np.arcsin(emulator.shares(np.hstack([other, u])) ** 0.5)
        for u in (np.zeros((600, 2)), rng.normal(size=(600, 2)))
    )
    assert (np.abs(quiet - angles(other)).mean(axis=0) < [0.01, 0.003]).all()
    stated, real = (noisy - quiet).std(axis=0), (quiet - angles(other)).std(axis=0)
    assert (np.abs(np.log2(stated / real)) < 1).all(), "it must know its own error"


def test_normal_scores_follow_the_priors():
    rng, priors = np.random.default_rng(0), load_tables().priors
    ours = pd.DataFrame([at_scores(priors, scores) for scores in rng.normal(size=(500, len(priors)))])
    drawn = pd.DataFrame([draw_priors(priors, rng) for _ in range(500)])
    assert min(stats.ks_2samp(ours[name], drawn[name]).pvalue for name in priors) > 0.001


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return hp.agents_calibrate(out=tmp_path_factory.mktemp("adaptive"), workers=1, **SMALL)


def test_its_sets_fit_better_on_fresh_seeds_than_draws_from_the_priors(whole):
    waves, table = whole.details["waves"].set_index("runs"), whole.table
    assert (waves.iloc[-1] > waves.iloc[0]).all()
    assert (table[["lower_95", "lower", "value", "upper", "upper_95"]].diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert "too narrow to be 95% intervals" in whole.files["report.html"].read_text()


def test_it_resumes_within_a_wave_with_other_workers_and_more_runs(whole, tmp_path):
    def stop(task, done, total):
        if task == "Running" and done == 75:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hp.agents_calibrate(out=tmp_path, workers=2, progress=stop, **SMALL | {"runs": 100})
    told = []
    outputs = hp.agents_calibrate(out=tmp_path, workers=3, progress=lambda *step: told.append(step), **SMALL)
    assert [done for task, done, _ in told if task.startswith("Resuming")] == list(range(75, 141))
    assert all(outputs.files[name].read_bytes() == path.read_bytes() for name, path in whole.files.items())
    with pytest.raises(hp.InputError, match="other settings: --method"):
        hp.agents_calibrate(out=tmp_path, **SMALL | {"method": "paper"})
