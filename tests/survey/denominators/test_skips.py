import numpy as np
import pytest
from surveys import simulated

import hiddenpop as hp
from hiddenpop.survey.denominators.skips import find_skip
from hiddenpop.survey.survey import respondents


def skip_of(frame, name):
    people = respondents(hp.read_survey(frame))
    answered = people.cells[name].codes >= 0
    return find_skip(people.cells, people.roles, answered, ~answered, name)


def test_each_link_of_a_chain_of_skips_is_found():
    rng, frame = np.random.default_rng(1), simulated(400)
    frame["tested"] = rng.choice(["yes", "no"], 400, p=[0.7, 0.3])
    frame["status"] = frame.hiv.where(frame.tested == "yes")
    frame["treated"] = frame.city.where((frame.status == "pos") & (rng.random(400) < 0.95))
    frame["partners"] = rng.poisson(rng.gamma(1, 4, 400))
    frame["condom"] = frame.tested.where(frame.partners > 0)
    assert skip_of(frame, "status").describe() == "'tested' is yes"
    assert skip_of(frame, "treated").describe() == "'status' is pos"
    assert skip_of(frame, "treated").skipped.sum() == (frame.status != "pos").sum()
    assert skip_of(frame, "condom").describe() == "'partners' is above 0"


@pytest.mark.parametrize("missing", [0.05, 0.5, 0.9, 0.98])
def test_blanks_that_fall_at_random_are_no_skip(missing):
    rng = np.random.default_rng(2)
    frame = simulated(150).assign(**{f"q{k}": rng.integers(1, 3 + k % 7, 150) for k in range(60)})
    people = respondents(hp.read_survey(frame))
    blanks = rng.random((50, 150)) < missing
    assert not any(find_skip(people.cells, people.roles, ~blank, blank, "id") for blank in blanks)
