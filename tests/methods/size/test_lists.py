"""Capture-recapture with several lists, against R's Rcapture, dga and LCMCR, closed forms and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit
from scipy.stats import beta, norm
from surveys import noted, reference

import hiddenpop as hp
from hiddenpop.files.read import read_table
from hiddenpop.methods.size.consensus import consensus
from hiddenpop.methods.size.lists import log_linear
from hiddenpop.methods.size.lists.hamiltonian import fill_gradient, log_posterior
from hiddenpop.methods.size.lists.histories import membership, read_histories
from hiddenpop.methods.size.lists.latent_class import latent_class_sizes
from hiddenpop.methods.size.lists.model_average import decomposable_graphs, model_average

DATASETS = ["crc_hiv_rome", "crc_kosovo", "crc_kampala_msm", "crc_kampala_fsw"]


def histories_of(source):
    return read_histories(read_table(source), None)[0][""]


def from_r(dataset, *methods):
    """The histories, and R's rows with a tolerance. Its flags are codes for its own warnings."""
    rows = pd.read_csv(reference("methods/reference.csv")).fillna({"settings": ""}).dropna(subset="tolerance")
    rows = rows[(rows.dataset == dataset) & rows.method.isin(methods) & ~rows.statistic.str.endswith("_flag")]
    assert len(rows)
    return histories_of(reference(f"methods/{dataset}.csv")), rows


def in_order(statistic):
    """dga lists a model's terms in any order."""
    name, bracket, terms = statistic.rstrip("]").partition("[")
    return name + (bracket and f"[{','.join(sorted(terms.split(','), key=lambda term: (-len(term), term)))}]")


def agree(rows, ours):
    for row in rows.itertuples():
        assert ours[in_order(row.statistic)] == pytest.approx(row.value, abs=row.tolerance), (
            row.settings,
            row.statistic,
        )


def shortest_interval(sizes, mass):
    likeliest = np.argsort(-mass)
    held = sizes[likeliest[: np.searchsorted(mass[likeliest].cumsum(), 0.95) + 1]]
    return {"hdi_lower95": held.min(), "hdi_upper95": held.max()}


def people(chances, size=5000, seed=0):
    caught = np.random.default_rng(seed).random((size, len(chances))) < chances
    return pd.DataFrame(caught[caught.any(axis=1)].astype(int), columns=list("abcdefg"[: len(chances)]))


def cells(*counts):
    """Counts of a, b, ab, c, ac, bc and abc."""
    return pd.DataFrame(membership(3)[1:], columns=list("abc")).assign(freq=counts)


@pytest.mark.parametrize("dataset", DATASETS)
def test_log_linear_models_agree_with_rcapture(dataset):
    histories, rows = from_r(dataset, "closedp.t", "closedpMS.t", "closedpCI.t")
    hierarchical = log_linear.hierarchical_models(histories)
    fits = {fit.name: fit for fit in [*hierarchical, *log_linear.heterogeneity_models(histories)]}
    fits["Mt"] = hierarchical[0]
    for (method, settings), own in rows.groupby(["method", "settings"]):
        if not settings:
            agree(own, {"n_models": len(hierarchical)})
            continue
        name = settings.removeprefix("model=").removesuffix(" (LB)").replace("Poisson2", "Poisson")
        fit = fits[name.removesuffix("3.5")]
        ours = {"N": fit.size, "se": fit.standard_error, "deviance": fit.deviance, "df": fit.df}
        ours |= {"AIC": fit.aic, "AIC_rank": 1 + sum(other.aic < fit.aic for other in hierarchical)}
        ours |= {"BIC": fit.bic, "BIC_rank": 1 + sum(other.bic < fit.bic for other in hierarchical)}
        if method == "closedpCI.t":
            peak, lower, upper = log_linear.profile_interval(fit, histories, 0.95)
            ours = {"N_poisson": fit.size, "N_profile": peak, "lower95": lower, "upper95": upper}
            given_up = own.statistic == "upper95_exceeds"
            assert (own.value[given_up] < upper).all()
            own = own[~given_up]
        agree(own, ours)


@pytest.mark.parametrize("dataset", DATASETS)
def test_the_model_average_agrees_with_dga(dataset):
    histories, rows = from_r(dataset, "bma.cr")
    priors = {
        "prior=1/N": lambda unseen: -np.log(histories.seen + unseen),
        "prior=1/(N-n)": lambda unseen: -np.log(unseen),
        "prior=lognormal median 7000 p90 10000": lambda unseen: (
            norm.logpdf(np.log(histories.seen + unseen), np.log(7000), np.log(10 / 7) / norm.ppf(0.9))
            - np.log(histories.seen + unseen)
        ),
    }
    for settings, own in rows.groupby("settings"):
        prior = priors[settings.split("; ")[2]]
        average = model_average(histories, 100_000, prior, saturated=settings.endswith("kept"))
        ours = dict(zip(["median", "lower95", "upper95"], average.quantiles([0.5, 0.025, 0.975]), strict=True))
        ours["mean"] = average.probabilities @ average.means
        ours |= {f"model_prob:{average.name(graph)}": p for graph, p in enumerate(average.probabilities)}
        with_saturated = model_average(histories, 100_000, prior, saturated=True)
        ours["saturated_prob_before_removal"] = with_saturated.probabilities[-1]
        sizes, middles = np.arange(histories.seen + 1, 100_001), (average.edges[1:] + average.edges[:-1]) / 2
        agree(own, ours | shortest_interval(sizes, np.interp(sizes, middles, average.mass / np.diff(average.edges))))


def test_the_numbers_of_decomposable_graphs_are_the_known_ones():
    assert [len(decomposable_graphs(lists)) for lists in (3, 4, 5, 6)] == [8, 61, 822, 18154]


def test_latent_classes_agree_with_lcmcr_on_kosovo():
    histories, rows = from_r("crc_kosovo", "lcmCR")
    draws = np.sort(latent_class_sizes(histories, np.random.default_rng(1)), axis=None)
    ours = dict(zip(["median", "lower95", "upper95"], np.quantile(draws, [0.5, 0.025, 0.975]), strict=True))
    held = int(0.95 * len(draws))
    start = np.argmin(draws[held:] - draws[:-held])
    agree(rows, ours | {"mean": draws.mean(), "hdi_lower95": draws[start], "hdi_upper95": draws[start + held]})


def test_the_compiled_posterior_and_gradient_match_a_plain_one():
    rng, on_list, alpha = np.random.default_rng(0), membership(4), 0.7
    counts = np.append(0.0, rng.integers(0, 30, 15))

    def plain(flat):
        chances, sticks = expit(flat.reshape(5, 10)[:4]), expit(flat[40:49])
        shares = np.append(sticks, 1) * np.append(1, np.cumprod(1 - sticks))
        p = np.where(on_list[:, :, None], chances, 1 - chances).prod(axis=1) @ shares
        jacobian = np.log(expit(flat[:49]) * expit(-flat[:49])).sum()
        return counts @ np.log(p / (1 - p[0])) + beta.logpdf(sticks, 1, alpha).sum() + jacobian

    here, there = rng.normal(size=(2, 5, 10))
    change = log_posterior(here, alpha, counts) - log_posterior(there, alpha, counts)
    assert change == pytest.approx(plain(here.ravel()) - plain(there.ravel()))
    fill_gradient(here, alpha, counts, np.empty((5, 10)), np.empty((16, 10)), slope := np.empty((5, 10)))
    assert slope.ravel() == pytest.approx(approx_fprime(here.ravel(), plain), abs=1e-3)


@pytest.mark.parametrize("dataset", DATASETS)
def test_only_the_kampala_tables_draw_the_warning(dataset):
    result = hp.size(lists=reference(f"methods/{dataset}.csv"))
    assert list(result.table.method) == ["log-linear", "model-average", "latent-class", "consensus"]
    assert bool(noted(result, "equally well disagree")) == ("kampala" in dataset)
    assert "kampala" in dataset or not result.notes


def test_the_search_of_six_lists_finds_a_planted_dependence():
    caught = np.random.default_rng(3).random((8000, 6)) < 0.12
    caught[:2000, 1] = caught[:2000, 0]
    result = hp.size(lists=pd.DataFrame(caught[caught.any(axis=1)], columns=list("abcdef")))
    assert "12" in result.details["log-linear"].model[0] and result.details["model-average"].model[0].startswith("[12")
    assert result.table.estimate.to_numpy() == pytest.approx(8000, rel=0.1) and not result.notes


def test_people_words_and_ids_give_the_same_histories_as_counts():
    listed = people([0.3, 0.2, 0.25])
    worded = listed.map({0: "No", 1: "yes"}.get).assign(person=[f"P{i}" for i in range(len(listed))])
    counted = pd.concat([listed.value_counts().reset_index(), pd.DataFrame([{"a": 0, "b": 0, "c": 0, "count": 0}])])
    assert histories_of(worded).counts.tolist() == histories_of(counted).counts.tolist()
    assert histories_of(listed).seen == len(listed) == histories_of(worded).seen


def test_the_three_estimates_are_one_source():
    result = hp.size(lists=people([0.3, 0.2, 0.25]), other={"map": (6000, 4000, 9000)})
    three, (lists, _) = result.table[:3], result.details["sources"].itertuples()
    assert (lists.estimate, lists.lower, lists.upper) == (three.estimate.median(), three.lower.min(), three.upper.max())
    two = consensus(np.array([(lists.estimate, lists.lower, lists.upper), (6000, 4000, 9000)]), 0.95, lists.counted)
    assert result.table.upper.iloc[-1] == pytest.approx(two[2], abs=2)


@pytest.mark.parametrize(
    ("lists", "words"),
    [
        (cells(50, 60, 9, 70, 0, 0, 0), "'c' has no overlap"),
        (cells(50, 60, 0, 70, 0, 0, 0), "no recaptures"),
        (cells(50, 60, 9, 0, 0, 0, 0), "'c' is empty"),
        (cells(50, 0, 9, 0, 8, 0, 3), "everyone is on the list 'a'"),
        (cells(0, 0, 40, 70, 0, 0, 9), "'a' and 'b' are identical"),
        (cells(-5, 60, 9, 70, 8, 7, 2), "negative.*row.*more recaptures than captures"),
        (cells(50.5, 60, 9, 70, 8, 7, 2), "fractional"),
        (cells(None, 60, 9, 70, 8, 7, 2), "missing"),
        (cells(50, 60, 9, 70, 8, 7, 2).assign(a=[0, 0, 1, 0, 1, 0, 1]), "row .*every list is 0"),
        (cells(50, 60, 9, 70, 8, 7, 2).assign(a=[2, 0, 1, 0, 1, 0, 1]), "'a'.*other than 0/1"),
        (cells(50, 60, 9, 70, 8, 7, 2).assign(a=[1, None, 1, 0, 1, 0, 1]), "blank"),
        (cells(50, 60, 9, 70, 8, 7, 2).rename(columns={"freq": "persons"}), "call it freq"),
        (people([0.3] * 3).assign(id=7), "id is repeated"),
        (people([0.3] * 2), "too few lists.*capture"),
        (people([0.3] * 7), "too many lists"),
    ],
)
def test_each_slip_is_named(lists, words):
    with pytest.raises(hp.InputError, match=words):
        hp.size(lists=lists)


def test_a_trait_among_the_lists_draws_a_warning():
    rng = np.random.default_rng(5)
    people = pd.DataFrame(1 * (rng.random((600, 4)) < 0.3), columns=["clinic", "outreach", "survey", "female"])
    seen = people[people.iloc[:, :3].any(axis=1)]
    for table, warned in ((seen, True), (seen.drop(columns="female"), False)):
        assert any("Nobody is only on" in note.summary for note in hp.size(lists=table).notes) == warned
