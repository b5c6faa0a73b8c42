"""What a user of pandas and Matplotlib expects."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from surveys import simulated

import hiddenpop as hp

FRAME = simulated(200)
SHUFFLED = FRAME[:150].sample(frac=1, random_state=1).set_axis(np.arange(150)[::-1])


@pytest.mark.parametrize("frame", [SHUFFLED, FRAME[FRAME.index % 7 != 6], FRAME.set_index("id")])
def test_weights_can_be_assigned_to_the_frame(frame):
    weighted = frame.assign(weight=hp.weights(hp.read_survey(frame)).table.weight)
    assert np.allclose(weighted.weight * weighted.degree, (weighted.weight * weighted.degree).iloc[0])


def test_weights_of_stacked_frames_keep_their_labels():
    parts = [SHUFFLED[:60], SHUFFLED[60:]]
    assert hp.weights(hp.read_survey(parts)).table.id.to_dict() == SHUFFLED.id.to_dict()


def test_ordered_categories_keep_their_order_and_a_model_its_reference():
    order = ["low", "middle", "high"]
    plain = FRAME.assign(income=np.resize(order, 200))
    ordered = plain.assign(income=pd.Categorical(plain.income, order, ordered=True))
    survey = hp.read_survey(ordered)
    assert list(hp.estimate(survey, "income").table.level) == order
    assert list(hp.estimate(survey, "age", by="income").table.group) == order
    ratios = [hp.regress(hp.read_survey(f), "hiv ~ income").table.set_index("level").adjusted for f in (plain, ordered)]
    assert ratios[1]["high"] == 1 and ratios[1].to_dict() == pytest.approx(ratios[0].to_dict())


def test_among_takes_a_series_by_its_labels():
    survey = hp.read_survey(SHUFFLED)
    expected = hp.estimate(survey, "hiv", among="age < 30").table.drop(columns="among")
    for chosen in (SHUFFLED.age < 30, SHUFFLED.sort_index().age < 30, survey.data.age.astype(int) < 30):
        pd.testing.assert_frame_equal(hp.estimate(survey, "hiv", among=chosen).table.drop(columns="among"), expected)
    models = [
        hp.regress(survey, "hiv ~ score", among=among).table.adjusted for among in ("age < 30", SHUFFLED.age < 30)
    ]
    pd.testing.assert_series_equal(*models)


@pytest.mark.parametrize(("chosen", "words"), [(SHUFFLED.age, "true and false"), (SHUFFLED.age[:9] < 30, "no row")])
def test_a_series_that_does_not_fit_is_refused(chosen, words):
    with pytest.raises(hp.InputError, match=words):
        hp.estimate(hp.read_survey(SHUFFLED), "hiv", among=chosen)


def test_one_panel_is_drawn_on_the_axes_given():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert hp.plot(hp.estimate(hp.read_survey(FRAME), "hiv"), ax=right) is figure
    assert len(figure.axes) == 2 and right.lines and not left.lines


def test_several_panels_share_the_axes_place(tmp_path):
    survey = hp.read_survey(hp.demo_data())
    conditions = {"positive": "hiv == 'positive'", "aware": "self_status == 'positive'", "treated": "on_art == 'yes'"}
    results = [survey, hp.estimate(survey, ["hiv", "age"]), hp.diagnose(survey, "hiv"), hp.diagnose(survey)]
    for result in (
        *results,
        hp.cascade(survey, **conditions),
        hp.sensitivity(survey, "hiv"),
        hp.size(capture=[90, 80, 25]),
    ):
        left, right = Figure().subplots(1, 2)
        figure = hp.plot(result, ax=right)
        figure.savefig(tmp_path / "plot.svg")
        drawn = [axes for axes in figure.axes if axes.has_data()]
        assert drawn and all(axes.get_position().x0 > left.get_position().x1 for axes in drawn)
