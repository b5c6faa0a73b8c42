"""How often `analyze` warns of a clean study, and whether it warns of lopsided seeds when it should.

A study has three sites of 300, HIV with its cascade, and 60 questions. All are simulated.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import show
from populations import GENERATED, draw_survey, generated, plant, plant_number

import hiddenpop as hp
from hiddenpop.report.disclosure.gate import pass_survey
from hiddenpop.study import outputs

SITES, RESPONDENTS, SEEDS, QUESTIONS = ("A", "B", "C"), 300, 8, 60
OF_RECRUITMENT = {"seeds", "one_tree", "short_chains", "bottleneck", "drifting", "clustered", "weights", "links"}
STUDY = """
[survey]
file = "survey.csv"
site = "site"
site_sizes = {{ A = {0}, B = {1}, C = {2} }}
[meanings]
hiv_positive = "hiv == 'positive'"
knows_positive = "told == 'positive'"
on_art = "art == 'yes'"
viral_load = "copies"
[cascade]
[indicators]
"""


def people_of(kind: str, rng: np.random.Generator) -> tuple[object, pd.DataFrame]:
    """Of ten questions, five are yes or no, two have four answers, two are numbers, and one follows a yes."""
    network, _ = generated(kind, rng, 6000)
    size = len(network.degree)
    has = plant(network, rng, prevalence=0.2, smoothing=4) == 1
    tested = rng.random(size) < 0.7
    knows = has & tested & (rng.random(size) < 0.85)
    treated = knows & (rng.random(size) < 0.85)
    copies = np.where(treated & (rng.random(size) < 0.85), "<40", rng.integers(2000, 400_000, size).astype(str))
    columns = {
        "hiv": np.where(has, "positive", "negative"),
        "tested": np.where(tested, "yes", "no"),
        "told": np.where(tested, np.where(knows, "positive", "negative"), ""),
        "art": np.where(knows, np.where(treated, "yes", "no"), ""),
        "copies": np.where(has, copies, ""),
    }
    for number in range(QUESTIONS):
        score = plant_number(network, rng, smoothing=number % 4, noise=1 + number % 3, degree_effect=0.2)
        if number % 10 < 5:
            answers = np.where(score > rng.uniform(-1, 1.5), "yes", "no")
        elif number % 10 < 7:
            answers = np.array(["never", "seldom", "often", "always"])[np.digitize(score, [-0.5, 0.3, 1.2])]
        elif number % 10 < 9:
            answers = np.rint(30 + 5 * score).astype(int).astype(str)
        else:
            answers = np.where(columns[f"q{number - 9}"] == "yes", np.where(score > 0, "yes", "no"), "")
        columns[f"q{number}"] = np.where(rng.random(size) < 0.02, "", answers)
    return network, pd.DataFrame(columns)


def study(job: tuple[int, str]) -> dict:
    """`seeds` is "ordinary", or the HIV result that every seed has. Only the gate runs, and no page is drawn."""
    number, seeds = job
    rng, frames, sizes, cases = np.random.default_rng([2026, number]), [], [], 0
    for site in SITES:
        network, people = people_of(GENERATED[number % len(GENERATED)], rng)
        pool = None if seeds == "ordinary" else people.hiv == seeds
        frames.append(draw_survey(network, people, rng, RESPONDENTS, SEEDS, seed_pool=pool).assign(site=site))
        sizes.append(len(people))
        cases += (people.hiv == "positive").sum()
    passed = []

    def gate_only(analysis: object, show: object, *_: object) -> dict:
        passed.append(pass_survey(analysis, show))
        return {}

    with tempfile.TemporaryDirectory() as folder, patch.object(outputs, "survey_reports", gate_only):
        pd.concat(frames).to_csv(Path(folder, "survey.csv"), index=False)
        only_hiv = '[estimates]\nvariables = ["hiv"]\n' * (seeds != "ordinary")  # HIV is judged alone in either case
        Path(folder, "mine.toml").write_text(STUDY.format(*sizes) + only_hiv)
        found = hp.analyze(Path(folder, "mine.toml"), out=folder)
    warnings, hiv = [note for note in found.notes if note.warning], found.details["prevalence"].iloc[0]
    findings = found.details["diagnostics"].query("variable != ''")
    return {
        "warnings": [note.kind for note in warnings],
        "cautioned": any(caution.key in OF_RECRUITMENT for caution in passed[0].cautions),
        "flagged": (findings.verdict != "fine").groupby(findings.variable).any().mean(),
        "covered": hiv.lower <= cases / sum(sizes) <= hiv.upper,
        "warned": any(note.kind == "lopsided-seeds" and "prevalence" in note.figures for note in warnings),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="The number of the first study, for fresh ones.")
    asked = parser.parse_args()
    numbers = range(asked.first, asked.first + asked.studies)
    with ProcessPoolExecutor() as workers:
        clean = pd.DataFrame(workers.map(study, [(number, "ordinary") for number in numbers]))
        show("Warnings in a clean study", clean.warnings.map(len).mean(), "", 3)
        show("Clean studies with a published caution about recruitment", 100 * clean.cautioned.mean(), "%", 15)
        show("Variables that a diagnostic flags", 100 * clean.flagged.mean(), "%")
        show(
            "Coverage of HIV prevalence where there is such a caution", 100 * clean.covered[clean.cautioned].mean(), "%"
        )
        print(Counter(kind for kinds in clean.warnings for kind in kinds).most_common())
        for seeds in ("positive", "negative"):
            found = pd.DataFrame(workers.map(study, [(number, seeds) for number in numbers]))
            safe = 100 * (found.covered | found.warned).mean()
            show(f"Every seed is HIV {seeds}: prevalence is covered, or warned of", safe, "%", 90, at_least=True)
