"""With sites, each is diagnosed exactly as it would be in a file of its own."""

import pandas as pd
import pytest
from surveys import simulated

import hiddenpop as hp

TOWNS = {"a": simulated(seed=1), "b": simulated(150, 3, seed=2)}


def together(towns):
    return pd.concat([own.assign(town=name) for name, own in towns.items()], ignore_index=True)


@pytest.mark.parametrize("sizes", [None, {"a": 500, "b": 9000}])
def test_each_site_is_checked_alone(sizes):
    result = hp.diagnose(hp.read_survey(together(TOWNS), site="town", site_sizes=sizes), ["hiv", "age"])
    for name, own in TOWNS.items():
        alone = hp.diagnose(hp.read_survey(own), ["hiv", "age"], population_size=sizes and sizes[name])
        for key, expected in {"": alone.table, **alone.details}.items():
            table = result.details.get(key, result.table)
            found = table[table.site == name].reset_index(drop=True)
            pd.testing.assert_frame_equal(
                *(t.drop(columns=["verdict", "message"], errors="ignore") for t in (found, expected.assign(site=name)))
            )
    assert len(hp.plot(result).subfigs) == 4


def test_only_the_team_sees_the_checks_of_a_site_with_a_small_cell(tmp_path):
    towns = TOWNS | {"b": TOWNS["b"].assign(hiv=["pos"] * 2 + ["neg"] * 148)}
    together(towns).to_csv(tmp_path / "s.csv", index=False)
    outputs = hp.analyze(tmp_path / "s.csv", out=tmp_path / "out", site="town", variables=["hiv"])
    assert outputs.files["team-report.html"].read_text("utf-8").count("Differential activity") == 2
    assert "Differential activity" not in outputs.files["report.html"].read_text("utf-8")
