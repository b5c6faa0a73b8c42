"""Which allocation to advise, how sure that is, and what else a planner will ask."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, require_choice
from hiddenpop.models.impact.budget import robustness
from hiddenpop.models.impact.budget.cautions import cautions
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.programmes import FIXED, TREATMENT, in_a_fixed_order
from hiddenpop.models.impact.budget.search import Search
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.counterfactuals import labelled_rows
from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.models.impact.options import OBJECTIVE
from hiddenpop.results import Result, distinct
from hiddenpop.uncertainty.batch import Progress
from hiddenpop.uncertainty.streams import stream

LEAST_CHANCE, LEAST_GAIN, NEAR_BEST = 0.8, 0.01, 0.01
BUDGETS = (0.5, 0.75, 1.0, 1.25, 1.5)  # as multiples of today's
_RANDOM_STARTS = 2
_AMPLE = 4  # times its saturation: spending that covers all whom a programme can
_NEXT_SUM = 0.01  # of the budget: the sum by which the value of more money is judged


@dataclass(frozen=True)
class Question:
    objective: str
    budget: float | None = None  # by default today's
    target: float | None = None  # instead: the share by which the outcome must fall

    def check(self, plan: Plan) -> None:
        require_choice(OBJECTIVE.slot, self.objective, OBJECTIVE.choices)
        if self.budget is not None and self.target is not None:
            raise InputError("Give a budget or a target, not both: a target finds its own budget.")
        if self.budget is not None and not 0 < self.budget <= 1000 * plan.current.sum():
            raise InputError(f"The budget must be a yearly sum above 0, such as today's {plan.current.sum():.0f}.")
        if self.target is not None and not 0 <= self.target < 1:
            raise InputError("The target is the share by which the outcome must fall, such as 0.2 for 20%.")
        plan.check_budget(None if self.target is not None else self.budget or plan.current.sum())


def best_allocation(planner: Planner, question: Question) -> np.ndarray:
    """Several starts are tried on a few sets, and the best is finished on all."""
    plan = planner.plan
    limits = plan.limits_at(None if question.target is not None else question.budget or plan.current.sum())
    rough, search = (Search(outlook, question.objective, limits) for outlook in (planner.rough, planner.choosing))
    if question.target is None:
        budget, count = question.budget or plan.current.sum(), len(plan.current)
        random = stream(planner.fit.random_seed, "budget starts").dirichlet(np.ones(count), _RANDOM_STARTS)
        random = random[:, np.argsort(in_a_fixed_order(plan.programmes))]
        return search.best(budget, [rough.best(budget, [plan.current, np.ones(count), *random])])
    is_linear = [programme.service in (TREATMENT, FIXED) for programme in plan.programmes]
    ample = _AMPLE * np.where(is_linear, plan.current, np.median(planner.choosing.coverage.draws.saturation, axis=0))
    ample = ample.clip(plan.limits.floors, plan.limits.caps)
    if (most := 1 - search.relative(ample)) < question.target:
        raise InputError(
            f"No budget meets that target. Every programme at its full reach, or its cap, averts {most:.0%}."
        )
    return search.cheapest(1 - question.target, ample)


def advise(planner: Planner, question: Question, progress: Progress) -> Result:
    plan, fit, objective = planner.plan, planner.fit, question.objective
    year = int(plan.province.settings["advice_from"]) - 1
    epidemic, thin = verdict.tables(fit, year, progress), shortcomings(planner)
    unfit = thin + verdict.doubts(fit, epidemic, year)
    progress("Searching for the best allocation", 0, 1)
    best = best_allocation(planner, replace(question, target=None) if unfit else question)
    unchanged = _nearest_to_today(plan, question.budget)
    gains = planner.gains(best, unchanged)
    has_choice = plan.limits_at(best.sum()).floors.sum() < best.sum() * (1 - 1e-9)
    if question.target is not None:  # its gain may be the money saved
        reasons = unfit
    elif has_choice:
        reasons = unfit + _weaknesses(gains.set_index("measure").loc[objective])
    else:
        reasons = [*unfit, "the floors take the whole budget"]
    advised = unchanged if reasons else best
    lower, upper = _spans(planner, objective, best, progress)
    sums = {
        "current": plan.current,
        "advised": advised,
        "lower": np.minimum(lower, advised),
        "upper": np.maximum(upper, advised),
    }
    table = pd.DataFrame({"programme": [each.name for each in plan.rows]})
    table = table.assign(**{name: plan.by_row(each) for name, each in sums.items()})
    table["current"] = [each.spending for each in plan.rows]
    curves = {"unchanged": planner.curves(unchanged), "best": planner.curves(best)}
    details = {
        "gains": gains,
        "against_today": planner.gains(advised, plan.current),
        "programmes": _programme_table(planner, objective, best, unchanged).assign(
            current=plan.current, advised=advised
        ),
        "projections": labelled_rows(curves, "allocation"),
        "budgets": _budgets(planner, objective, best, progress, is_advised=not unfit),
        "uncertainty": robustness.uncertainty(planner, objective, best, unchanged),
        "overlap": planner.gains(best, unchanged, overlapping=True),
        "trajectories": fit.trajectories(year),
        **epidemic,
        "spending": planner.spending(advised),
        "beyond": planner.beyond(best, unchanged),
        "reversals": robustness.reversals(planner, objective, best, unchanged),
        "protection": robustness.protection(planner, objective),
        "prices": robustness.worthwhile_prices(planner, objective, best),
    }
    settings = verdict.settings_of(fit, thin) | vars(question)
    settings |= {"budget": float(best.sum()), "no_change": reasons, "unfit_for_advice": unfit}
    settings |= {"illustrative": list(dict.fromkeys(plan.assumed_costs + plan.assumed_effects))}
    settings |= {"assumed_costs": plan.assumed_costs, "assumed_effects": plan.assumed_effects}
    settings |= {"sets": len(planner.judging.scores), "cost_of_floors": _cost_of_floors(planner, objective, best)}
    settings |= {"floors_kept": plan.share_of_guards(best.sum()), "empty_places": planner.empty_places(advised)}
    if question.target is not None:
        with_it, today = (planner.judging.total(each, objective) for each in (best, plan.current))
        settings["chance_of_target"] = float((with_it <= (1 - question.target) * today).mean())
    notes = [*cautions(planner, advised), *verdict.notes(fit, 2 * planner.sets, details), *plan.province.notes]
    return Result(
        method="budget",
        table=table,
        details=details,
        notes=distinct(notes),
        settings=settings,
        random_seed=fit.random_seed,
    )


def _nearest_to_today(plan: Plan, budget: float | None) -> np.ndarray:
    """Today's spending, scaled as far as the budget, floors and caps require."""
    is_allowed = (plan.limits.floors <= plan.current).all() and (plan.current <= plan.limits.caps).all()
    if is_allowed and budget is None:
        return plan.current
    budget = budget or plan.current.sum()
    return plan.limits_at(budget).shared_out(plan.current, budget)


def shortcomings(planner: Planner) -> list[str]:
    """Why the data are too thin for advice. It depends on each group for whom some programme is meant."""
    plan = planner.plan
    named = (group for programme in plan.programmes for effect in programme.effects for group in effect.groups)
    groups = [group for group in dict.fromkeys(named) if group != ALL]
    return verdict.shortcomings(planner.fit, groups, int(plan.province.settings["advice_from"]) - 1)


def _weaknesses(gain: pd.Series) -> list[str]:
    if gain.fraction < LEAST_GAIN:
        return [f"the best allocation that was found does less than {LEAST_GAIN:.0%} better"]
    if gain.chance < LEAST_CHANCE:
        return [f"the chance that a change would do better is {gain.chance:.0%}, which is under {LEAST_CHANCE:.0%}"]
    return []


def _spans(planner: Planner, objective: str, best: np.ndarray, progress: Progress) -> np.ndarray:
    search, spans = Search(planner.rough, objective, planner.plan.limits_at(best.sum())), []
    for programme in range(len(best)):
        progress("Finding allocations that do nearly as well", programme, len(best))
        spans.append(search.span(best, programme, NEAR_BEST))
    return np.transpose(spans)


def _cost_of_floors(planner: Planner, objective: str, best: np.ndarray) -> float:
    """The further share of the outcome that could be averted without them."""
    search = Search(planner.rough, objective, planner.plan.without_floors())
    bound = Search(planner.rough, objective, planner.plan.limits_at(best.sum())).best(best.sum(), [best])
    return 1 - search.relative(search.best(best.sum(), [bound])) / max(search.relative(bound), 1e-300)


def _budgets(
    planner: Planner, objective: str, best: np.ndarray, progress: Progress, *, is_advised: bool
) -> pd.DataFrame:
    """Each budget is divided in the best way or, if the model cannot advise, as today's is.

    One that cannot pay even for the firm floors meets the same share of every floor.
    """
    plan, rows = planner.plan, []
    for done, multiple in enumerate(BUDGETS):
        progress("Trying other budgets", done, len(BUDGETS))
        budget = multiple * plan.current.sum()
        limits, is_short = plan.limits_at(budget), plan.firm.floors.sum() > budget * (1 + 1e-9)
        if is_short:
            allocation = plan.limits.floors * budget / plan.limits.floors.sum()
        elif not is_advised:
            allocation = limits.shared_out(plan.current, budget)
        elif np.isclose(budget, best.sum()):
            allocation = best
        else:
            start = Search(planner.rough, objective, limits).best(budget, [best, plan.current])
            allocation = Search(planner.choosing, objective, limits).best(budget, [start])
        gain = planner.gains(allocation, plan.current).set_index("measure").loc[objective]
        outcome = {"multiple": multiple, "budget": allocation.sum(), "breaks_floors": is_short, **gain}
        rows += [
            outcome | {"programme": each.name, "spending": sum_}
            for each, sum_ in zip(plan.programmes, allocation, strict=True)
        ]
    return pd.DataFrame(rows)


def _programme_table(planner: Planner, objective: str, best: np.ndarray, unchanged: np.ndarray) -> pd.DataFrame:
    """Costs for each infection averted are undiscounted, and come from changing one programme's spending alone."""
    plan, outlook, rows = planner.plan, planner.judging, []
    today = outlook.history(plan.current)
    covered = np.median([outlook.coverage.at(each) for each in (plan.current, best)], axis=1)

    def cost_per_outcome(j: int, spending: float, name: str) -> np.ndarray:
        other = np.where(np.arange(len(best)) == j, spending, plan.current)
        spent = (outlook.yearly_spending(other) - plan.current).sum()
        averted = outlook.outcome(today, name) - outlook.total(other, name)
        middle, least, most = summary(averted / spent) if spent else np.zeros(3)
        return np.array([1 / each if each > 0 else np.inf for each in (middle, most, least)])

    for j, programme in enumerate(plan.programmes):
        row = {"programme": programme.name, "service": programme.service, "unchanged": unchanged[j], "best": best[j]}
        if programme.service not in (TREATMENT, FIXED):
            row |= {"covered_now": covered[0, j], "covered_best": covered[1, j]}
        if programme.service != FIXED:
            more = cost_per_outcome(j, programme.spending + _NEXT_SUM * plan.current.sum(), "infections")
            row |= dict(zip(("next_per_infection", "next_lower", "next_upper"), more, strict=True))
        if programme.service != FIXED and programme.spending:
            row |= dict(zip(("per_infection", "lower", "upper"), cost_per_outcome(j, 0, "infections"), strict=True))
            row["per_objective"] = cost_per_outcome(j, 0, objective)[0]
        rows.append(row | {"assumed": ", ".join(sorted(programme.assumed)), "source": programme.source})
    columns = "programme service unchanged best covered_now covered_best per_infection lower upper per_objective"
    return pd.DataFrame(rows, columns=f"{columns} next_per_infection next_lower next_upper assumed source".split())
