"""The compartment model beside figures from elsewhere. Nothing here is a target for tuning."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from budget_coverage import filled_form

from hiddenpop.models.impact.budget.advice import Question, best_allocation
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.evaluation import evaluate
from hiddenpop.models.impact.model.indicators import summary
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.loading import load_province, tables_of
from hiddenpop.uncertainty.batch import silent

HELD_OUT_FROM = 2011
# UNAIDS's AIDSinfo of 2014, for adults in Vietnam: the lower and upper bounds.
UNAIDS = {
    ("infections", 2011): (15_797, 19_084),
    ("infections", 2012): (15_077, 18_208),
    ("infections", 2013): (13_964, 16_861),
    ("infections", 2014): (13_206, 15_941),
    ("living_with_hiv", 2011): (208_177, 252_879),
    ("living_with_hiv", 2012): (213_657, 260_162),
    ("living_with_hiv", 2013): (217_567, 266_190),
    ("living_with_hiv", 2014): (219_780, 274_812),
}


def provinces() -> None:
    totals, later = {}, []
    for name in sheets.provinces():
        province = load_province(name)
        result = evaluate(province, sets=100, random_seed=1, progress=silent)
        totals[name] = result.details["totals"].set_index("measure").model.round()
        capped = replace(province, settings={**province.settings, "highest_adult_prevalence": 0.03})
        under = (
            verdict.fit(capped, 100, 1).trajectories(2009).query("group == 'all' and indicator == 'living_with_hiv'")
        )
        totals[name]["living, under a ceiling of 3%"] = round(under.value.iloc[-1])
        totals[name]["calibrated"] = float(result.settings["calibrated"])
        later.append(result.details["checks"].query("measure == 'prevalence'").assign(province=name))
        for table in (result.table, result.details["balance"]) * (name == "hai-phong"):
            rows = table.query("programme == 'both' and measure == 'infections' and period == '2006-2009'")
            print(rows[rows.group.isin(["all", "idu"])].round(2).to_string(index=False))
    print(pd.DataFrame(totals).T.to_string(), f"Infections in 2009: {sum(t.infections for t in totals.values()):,.0f}")
    checks = pd.concat(later)[
        ["province", "group", "year", "value", "model", "predicted_lower", "predicted_upper", "inside"]
    ]
    print(checks.round(3).to_string(index=False), f"\nInside: {checks.inside.sum()} of {len(checks)}")


def vietnam() -> None:
    """Behaviour and the numbers on treatment remain as inputs."""
    province = load_province("vietnam")
    seen = province.observations
    is_late = seen.year >= HELD_OUT_FROM
    for title, held_out in (("UNAIDS's figures", is_late & (seen.group == "all")), ("and the surveys", is_late)):
        fit = verdict.fit(replace(province, observations=seen[~held_out]), 100, 1)
        found = fit.trajectories(2014).query("group == 'all'").set_index(["indicator", "year"]).sort_index()
        print(f"Held out from {HELD_OUT_FROM}: {title}")
        for key, bounds in sorted(UNAIDS.items()):
            print(key, found.loc[key, ["value", "lower", "upper"]].to_numpy(float).round(), "UNAIDS:", bounds)


def closures(planner: Planner) -> None:
    """Close one service and discard its money. The target is that at most 5% of the sets do better."""
    outlook, current = planner.judging, planner.plan.current
    for j, programme in enumerate(planner.plan.programmes):
        if programme.service in ("testing", "syringes", "condoms"):
            closed = np.where(np.arange(len(current)) == j, 0, current)
            dalys, infections = (outlook.total(closed, n) / outlook.total(current, n) for n in ("dalys", "infections"))
            print(
                f"Closing {programme.name}: better in {(dalys < 1).mean():.0%}; infections x",
                summary(infections).round(2),
            )


def syringe_experiments() -> None:
    """A simulated place where 60% of 12,000 who inject have syringes: what a cut adds to everyone's infections."""
    for prevalence in (0.01, 0.2):
        form = filled_form()
        surveys = pd.DataFrame(
            {"measure": "prevalence", "group": "idu", "year": [2016, 2020, 2024], "value": prevalence}
        )
        seen = pd.concat([form["Observations"].query("group != 'idu' and group != 'all'"), surveys.assign(n=800)])
        budget = form["Budget"].iloc[[0, 7]].assign(covered=[0.6, None], unit_cost=None)
        planner = Planner(Plan(sheets.as_tables(form | {"Observations": seen, "Budget": budget})), 100, 1, silent)
        outlook, current = planner.judging, planner.plan.current
        today = outlook.yearly(outlook.history(current), "infections")
        for share in (0.5, 0):
            cut = outlook.yearly(outlook.history(current * [share, 1]), "infections")
            extra = summary((cut - today)[:, :10].sum(axis=1)).round()
            print(f"Prevalence {prevalence:.0%}, syringes x {share}: more infections in ten years:", extra)


def budgets() -> None:
    """With all floors off."""
    places = {name: tables_of(name) for name in ("guyana", "sudan", "vietnam")}
    places["Optima's demo"] = sheets.as_tables(sheets.for_budgets(Path(__file__).parent / "optima_demo"))
    for name, tables in places.items():
        planner = Planner(plan := Plan(tables), 100, 1, silent)
        plan.limits = plan.firm = plan.without_floors()
        closures(planner)
        for objective in ("dalys", "infections"):
            best = best_allocation(planner, Question(objective))
            print(
                name,
                objective,
                dict(zip((each.name for each in plan.programmes), np.round(best, -3).tolist(), strict=True)),
            )
            print(planner.gains(best, plan.current).round(2).to_string(index=False))
            print(f"Places on treatment that stand empty: {planner.empty_places(best):.1%}; target under 10%")


if __name__ == "__main__":
    provinces()
    vietnam()
    budgets()
    syringe_experiments()
