import io
import sqlite3
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from scipy import stats
from scipy.special import logit

import hiddenpop as hp
from hiddenpop.models.agents.engine.state import MSM_FIELDS
from hiddenpop.models.agents.likelihood import Likelihood
from hiddenpop.models.agents.parameters import draw_priors
from hiddenpop.models.agents.tables import load_tables

SMALL = {"runs": 60, "agents": 4000, "best": 4, "reruns": 1}


def surveys(proportions):
    columns = {
        "indicator": "hiv_prevalence",
        "msm_definition": "recent",
        "year": 2012,
        "se_logit": 0.2,
        "share_18_24": 0.7,
    }
    return pd.DataFrame({"proportion": proportions, **columns, "variance_group": "hiv", "fitted": True})


def worked_example():
    surveyed = np.zeros((33, 2, 2, len(MSM_FIELDS)))
    surveyed[:, 0, :, :2] = [[200, 30], [800, 320]]  # 15% of the young, and 40% of the four fifths who are older
    return surveyed


def test_the_papers_worked_example():
    assert Likelihood(surveys([0.25]), 1985).modelled(worked_example()).ravel() == pytest.approx([0.225, 0.35])


def test_the_likelihood_is_normal_with_a_variance_between_settings():
    gaps = logit(0.225) - logit([0.1, 0.3, 0.5])
    likelihood = Likelihood(surveys([0.1, 0.3, 0.5]), 1985)
    assert likelihood(worked_example())[0] == pytest.approx(stats.norm.logpdf(gaps, 0, np.sqrt(np.mean(gaps**2))).sum())
    no_young = worked_example()
    no_young[:, :, 0] = 0
    assert likelihood(no_young)[0] == -np.inf


def test_the_priors_have_the_means_of_table_1():
    rng, priors = np.random.default_rng(0), load_tables().priors
    means = pd.DataFrame([draw_priors(priors, rng) for _ in range(4000)]).mean()
    published = [0.8, 0.5, 0, 0.15, 0.5, 0.5, 0.5, 1, 0.8, 0.5, 0.028, 0.006, 0.007, 0.0015, 1.5, 3]
    assert list(means.drop("preference_change_mean")) == pytest.approx([mean for mean in published if mean], rel=0.04)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return hp.agents_calibrate(out=tmp_path_factory.mktemp("whole"), workers=1, **SMALL)


def assert_same_files(outputs, whole):
    for name, path in whole.files.items():
        assert outputs.files[name].read_bytes() == path.read_bytes(), name


def test_the_best_runs_are_described_and_rerun(whole):
    runs, luck = whole.details["runs"], whole.details["luck"].set_index("analysis")
    assert luck.chosen["adjusted"] == runs.adjusted.nlargest(4).median() != luck.rerun["adjusted"]
    assert whole.details["parameters"].unadjusted_mean[0] == pytest.approx(
        runs.nlargest(4, "unadjusted").bisexual_share.mean()
    )
    assert len(whole.table) == 30 and whole.table.value.between(0, 1).all()


def test_any_number_of_workers_gives_the_same_files(whole, tmp_path):
    assert_same_files(hp.agents_calibrate(out=tmp_path, workers=3, **SMALL), whole)


def test_a_killed_job_resumes_with_nothing_lost_or_repeated(whole, tmp_path):
    options = {"out": str(tmp_path), "workers": 1, **SMALL}
    program = f"import hiddenpop as hp; hp.agents_calibrate(**{options}, progress=print)"
    with subprocess.Popen([sys.executable, "-u", "-c", program], stdout=subprocess.PIPE, text=True) as job:
        next(line for line in job.stdout if line.startswith("Running 12 "))
        job.kill()
    with sqlite3.connect(tmp_path / "checkpoint.sqlite") as database:
        (saved,) = database.execute("SELECT count(*) FROM runs").fetchone()
    database.close()
    told = []
    outputs = hp.agents_calibrate(out=tmp_path, progress=lambda *step: told.append(step), **SMALL)
    assert 12 <= saved < 60
    assert [done for task, done, _ in told if task.startswith("Resuming")] == list(range(saved, 61))
    assert_same_files(outputs, whole)


def test_a_dask_cluster_survives_a_killed_worker(whole, tmp_path):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victim = cluster.workers[0].process.process._process

        def kill_one(task, done, total):
            if task == "Running" and done == 10:
                victim.kill()
                time.sleep(0.2)

        outputs = hp.agents_calibrate(out=tmp_path, scheduler=cluster.scheduler_address, progress=kill_one, **SMALL)
        assert victim.exitcode == -9
    assert_same_files(outputs, whole)


@pytest.mark.parametrize(("change", "words"), [({"random_seed": 2}, "--random-seed"), ({"agents": 4001}, "--agents")])
def test_a_checkpoint_with_other_settings_is_refused(whole, change, words):
    with pytest.raises(hp.InputError, match=f"other settings.*{words}"):
        hp.agents_calibrate(out=whole.files["report.html"].parent, **SMALL | change)


def test_ones_own_surveys_steer_the_fit(tmp_path):
    found = []
    for prevalence in (0.05, 0.6):
        surveys([prevalence]).to_csv(tmp_path / "s.csv", index=False)
        found.append(
            hp.agents_calibrate(out=tmp_path / str(prevalence), surveys=tmp_path / "s.csv", **SMALL).table.value[1]
        )
    assert found[0] + 0.2 < found[1]


def test_copied_tables_run_alike_and_faults_are_named(run, tmp_path):
    assert run("agents", "new", "mine")[0] == 0
    ours, built_in = (
        run("agents", "run", *folder, "--agents", "2000", "--format", "csv")[1] for folder in (["mine"], [])
    )
    assert ours == built_in and "msm_prevalence" in set(pd.read_csv(io.StringIO(ours)).indicator)
    for name, old, new in (
        ("parameters", "condom_efficacy,0.9", "condom_efficacy,90"),
        ("behaviour", "male,20,0.82", "male,20,-1"),
        ("priors", "beta,12,3", "beta,0,3"),
    ):
        (tmp_path / "mine" / f"{name}.csv").write_text(
            (tmp_path / "mine" / f"{name}.csv").read_text().replace(old, new)
        )
    code, _, err = run("agents", "run", "mine")
    assert code == 2 and all(f"{name}.csv, row" in err for name in ("parameters", "behaviour", "priors"))
    assert "from 0 to 1" in run("agents", "run", "--set", "bisexual_share=2")[2]
