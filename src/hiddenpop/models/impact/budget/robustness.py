"""How much the advice depends on what is uncertain: what would reverse it, and what the sets agree on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import spearmanr

from hiddenpop.models.impact.budget.coverage import Coverage
from hiddenpop.models.impact.budget.outlook import Outlook
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.programmes import FIXED, LONG_ACTING, TREATMENT
from hiddenpop.models.impact.budget.search import Limits, Search
from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.model.inputs import DRIFT

AGREEMENT, CUT = 0.9, 0.25  # of the sets; and of a programme's spending
_WORTH_UNDOING = 0.05  # of a programme's spending
_FIRST_SUM = 1e-5  # of the budget
_IN_RANGE, _FURTHEST = 1.96, 4.0  # normal scores


def reversals(planner: Planner, objective: str, best: np.ndarray, unchanged: np.ndarray) -> pd.DataFrame:
    """For each programme whose spending moves: the unit cost or effect at which it would be better left as it is.

    The others then share the difference. The nearest come first; `distance` is in standard deviations.
    """
    outlook, limits, rows = planner.rough, planner.plan.limits_at(best.sum()), []
    today = outlook.total(planner.plan.current, objective).clip(1e-300)
    for j, programme in enumerate(planner.plan.programmes):
        if programme.service == FIXED or abs(best[j] - unchanged[j]) <= _WORTH_UNDOING * max(unchanged[j], best[j]):
            continue
        held = (np.where(np.arange(len(best)) == j, unchanged, limit) for limit in (limits.floors, limits.caps))
        undone = Limits(*held).shared_out(best, best.sum())
        for assumption, column in _assumptions(outlook.coverage, j):

            def lead(score: float, column: int = column, undone: np.ndarray = undone) -> float:
                assumed = outlook.assuming(column, score)
                return float(((assumed.total(undone, objective) - assumed.total(best, objective)) / today).mean())

            ends = [end for end in (-_FURTHEST, _FURTHEST) if lead(end) < 0] if lead(0) > 0 else []
            if ends:
                score = min((brentq(lead, 0, end, xtol=0.02) for end in ends), key=abs)
                values = (_value(outlook, j, column, each) for each in (0, score))
                rows.append((programme.name, best[j] > unchanged[j], assumption, *values, abs(score)))
    table = pd.DataFrame(rows, columns=["programme", "gains", "assumption", "stated", "reversing", "distance"])
    return table.assign(in_range=table.distance <= _IN_RANGE).sort_values("distance", ignore_index=True)


def _assumptions(coverage: Coverage, j: int) -> Iterator[tuple[str, int]]:
    """A programme's cost and effects, each with its column of the coverage's scores."""
    yield "unit cost", j
    for number, (owner, effect) in enumerate(coverage.effects):
        if owner == j and effect.service != TREATMENT:
            yield f"effect ({effect.service})", coverage.effect_columns[number]


def _value(outlook: Outlook, j: int, column: int, score: float) -> float:
    coverage = outlook.assuming(column, score).coverage
    if column != j:
        return float(coverage.draws.sizes[0, column - 2 * len(coverage.programmes)])
    is_treatment = j == coverage.services.treatment
    price = coverage.current[j] / outlook.places[:, 0].clip(1) if is_treatment else coverage.unit_cost[:, j]
    return float(np.median(price * coverage.draws.relative_cost[:, j]))


def worthwhile_prices(planner: Planner, objective: str, best: np.ndarray) -> pd.DataFrame:
    """For each programme of long-acting PrEP: the yearly cost for each user below which some is worth buying.

    The first sum spent on it averts in inverse proportion to that cost, and must beat the same sum spent on the best
    other programme. Both are judged at the best allocation without it. The limits are of its own effect over the sets.
    """
    plan, outlook, rows = planner.plan, planner.judging, []
    is_new = np.array([programme.service == LONG_ACTING for programme in plan.programmes])
    limits = plan.limits_at(best.sum())
    others = Limits(np.where(is_new, 0, limits.floors), np.where(is_new, 0, limits.caps))
    rivals = [
        j
        for j, each in enumerate(plan.programmes)
        if each.service not in (LONG_ACTING, FIXED) and each.cap > each.floor
    ]
    if is_new.any() and rivals:
        without = Search(planner.rough, objective, others).best(best.sum(), [best, plan.current])
        before, today = outlook.total(without, objective), outlook.total(plan.current, objective).clip(1e-300)
        steps = _FIRST_SUM * best.sum() * np.eye(len(best))
        gains = {
            j: (before - outlook.total(without + steps[j], objective)) / today
            for j in (*rivals, *np.flatnonzero(is_new))
        }
        to_beat, coverage = max(*(gains[j].mean() for j in rivals), 1e-300), outlook.coverage
        for j in np.flatnonzero(is_new):
            prices = coverage.unit_cost[:, j] * coverage.draws.relative_cost[:, j] * gains[j] / to_beat
            rows.append(
                (plan.programmes[j].name, prices.mean(), *summary(prices)[1:], np.median(coverage.unit_cost[:, j]))
            )
    return pd.DataFrame(rows, columns=["programme", "price", "lower", "upper", "unit_cost"])


def protection(planner: Planner, objective: str) -> pd.DataFrame:
    """What each programme's loss of a quarter of its money would cost, for each 1,000 saved a year.

    `comes_before` lists the programmes whose loss costs less in at least `AGREEMENT` of the sets.
    """
    outlook, current, harms = planner.judging, planner.plan.current, {}
    today = outlook.total(current, objective)
    for j, programme in enumerate(planner.plan.programmes):
        if programme.service != FIXED and programme.spending:
            cut = current * np.where(np.arange(len(current)) == j, 1 - CUT, 1)
            harms[programme.name] = 1000 * (outlook.total(cut, objective) - today) / (CUT * programme.spending)
    rows = [
        (name, *summary(harm), "; ".join(other for other in harms if (harm > harms[other]).mean() >= AGREEMENT))
        for name, harm in harms.items()
    ]
    table = pd.DataFrame(rows, columns=["programme", "harm", "lower", "upper", "comes_before"])
    return table.sort_values("harm", ascending=False, ignore_index=True)


def uncertainty(planner: Planner, objective: str, best: np.ndarray, unchanged: np.ndarray) -> pd.DataFrame:
    """Each uncertain quantity's rank correlation with the share averted, over all the sets."""
    outlooks, inputs = (planner.choosing, planner.judging), planner.fit.province.inputs
    gain = np.concatenate(
        [1 - each.total(best, objective) / each.total(unchanged, objective).clip(1e-300) for each in outlooks]
    )
    scores, draws = np.vstack([each.scores for each in outlooks]), [each.coverage.drawn() for each in outlooks]
    drawn = {name: np.concatenate([each[name] for each in draws]) for name in draws[0]}
    drawn |= {inputs.names[i]: scores[:, i] for i in inputs.uncertain if inputs.sources[i] != DRIFT}
    ahead = inputs.values(inputs.positions(scores))[..., -len(planner.judging.years) :].mean(axis=-1)
    for terms in (terms for terms in planner.fit.province.structure.drift if len(terms) and terms[0] >= 0):
        drawn[f"future {inputs.names[terms[0]].partition('.')[0]}"] = ahead[:, terms].sum(axis=1)
    varying = {name: values for name, values in drawn.items() if np.ptp(values) and np.ptp(gain)}
    correlations = [(name, spearmanr(values, gain).statistic) for name, values in varying.items()]
    table = pd.DataFrame(correlations, columns=["input", "correlation"])
    return table.sort_values("correlation", key=abs, ascending=False, ignore_index=True)
