"""Who is recently infected: by the assay, unless a low viral load or a drug in the blood rules it out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hiddenpop.answers.conditions import Condition
from hiddenpop.errors import InputError, Problems, count, name_rows, quote
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.blood_tests import mixed_negatives, read_viral_loads
from hiddenpop.survey.meanings.meaning import HIV
from hiddenpop.survey.meanings.questions import read_condition
from hiddenpop.survey.survey import Respondents

_FEW = 5
_MANY_MISSING = 0.1


@dataclass(frozen=True, eq=False)
class Recency:
    """Each is true or false for every person."""

    eligible: np.ndarray  # is in the population that is described
    tested: np.ndarray  # for HIV
    positive: np.ndarray
    classified: np.ndarray  # has HIV, and has a result of the assay or is ruled out without one
    possible: np.ndarray  # has HIV, and is not ruled out by another blood test
    recent: np.ndarray


class Classifier:
    """Applies the rules one by one. Counts are tiny and of people with HIV, so notes have them only as detail."""

    def __init__(self, people: Respondents, eligible: np.ndarray, positive: str, recent: str) -> None:
        cells, problems = people.cells, Problems()
        with problems.gather(f"{setting('positive')}: "):
            hiv, notes = read_condition(people, eligible, HIV, positive)
        with problems.gather(f"{setting('recent')}: "):
            assay = Condition(cells, recent)
        problems.raise_any()
        self._cells = cells
        self.notes = [*notes, *assay.notes]
        self.counts: dict[str, int] = {}
        self._eligible = eligible
        self._tested = eligible & ~np.isnan(hiv.truth)
        self._positive = eligible & (hiv.truth == 1)
        self._assayed = self._positive & ~np.isnan(assay.truth)
        self._looks_recent = self._positive & (assay.truth == 1)
        self._ruled_out = np.zeros_like(eligible)
        self._lacks_test = np.zeros_like(eligible)

        self._require_both_results(positive, recent)
        negative, remedy = self._tested & ~self._positive, f"name it with {setting('missing_values')}"
        self.notes += mixed_negatives(cells, hiv.columns, negative, "Incidence", remedy)
        summary = "Some respondents have no HIV result, and are left out of incidence."
        self._count("no HIV result", eligible & ~self._tested, summary, many_of=eligible)
        self._check_negatives(eligible & (hiv.truth == 0) & (assay.truth == 1), recent)
        self._count("recent by the assay", self._looks_recent)
        self._doubt_codes(recent)

    def apply_viral_load(self, name: str, threshold: float) -> None:
        loads, notes = read_viral_loads(self._cells, name, self._positive, threshold)
        self.notes += notes
        self._rule_out(loads.compare("<", threshold), f"a viral load under {threshold:,g}")

    def apply_drug_test(self, text: str) -> None:
        drug = Condition(self._cells, text)
        self.notes += drug.notes
        if not (self._positive & (drug.truth == 1)).any():
            self._warn(
                f"Nobody with HIV meets {setting('drug_detected')} {quote(text)}, so it rules out nobody. Check its "
                "codes."
            )
        self._rule_out(drug.truth, "antiretrovirals in the blood")

    def finish(self, unconfirmed: str) -> Recency:
        possible = self._positive & ~self._ruled_out
        recent = self._looks_recent & possible
        other = "long-term" if unconfirmed == "recent" else "recent"
        summary = (
            "Some people are recent by the assay, but lack a viral load or drug test that settles it. They count as "
            f"{unconfirmed}. Run it with {setting('unconfirmed', other)} too: the answer lies between the two."
        )
        self._count("recent by the assay, but unconfirmed", recent & self._lacks_test, summary, many_of=recent)
        if unconfirmed != "recent":
            recent &= ~self._lacks_test
        summary = (
            "Some people with HIV have no recency result. They count in prevalence, and are taken to be recent as "
            "often as those with a result whom no other blood test rules out."
        )
        self._count("no recency result", possible & ~self._assayed, summary, many_of=possible)
        self._count("no recency result, but ruled out", self._ruled_out & ~self._assayed)
        self._count("recent", recent)
        return Recency(self._eligible, self._tested, self._positive, self._assayed | self._ruled_out, possible, recent)

    def _rule_out(self, evidence: np.ndarray, words: str) -> None:
        """`evidence` is 1, 0 or NaN for each person."""
        summary = f"Some people who are recent by the assay count as long-term, because of {words}."
        self._count(f"recent by the assay, with {words}", self._looks_recent & (evidence == 1), summary)
        self._ruled_out |= self._positive & (evidence == 1)
        self._lacks_test |= np.isnan(evidence)

    def _require_both_results(self, positive: str, recent: str) -> None:
        warnings = [note for note in self.notes if note.warning]
        if not self._positive.any():
            problem = f"Nobody meets {setting('positive')} {quote(positive)}, so nobody can be recently infected."
            raise InputError(f"{problem} Check its codes and spelling against the data.", *warnings)
        if not (self._tested & ~self._positive).any():
            raise InputError(
                f"Everyone with a result meets {setting('positive')} {quote(positive)}, but incidence is a rate among "
                f"people without HIV. Keep them in the file and in {setting('among')}, with a result that is not "
                "blank."
            )
        if not self._assayed.any():
            problem = (
                f"Nobody with HIV was tested for recency: {setting('recent')} {quote(recent)} is unknown for them all."
            )
            raise InputError(f"{problem} Check its column, and {setting('missing_values')}.", *warnings)

    def _check_negatives(self, contradicting: np.ndarray, recent: str) -> None:
        """A few are slips in the records. More than among the positive means that a condition is wrong."""
        if contradicting.sum() >= max(_FEW, self._looks_recent.sum()):
            raise InputError(
                f"{setting('recent')} {quote(recent)} is met by {count(contradicting.sum(), 'respondent')} without "
                f"HIV ({self._rows(contradicting)}), but only people with HIV can be recently infected. Check the "
                f"codes of {setting('positive')} and {setting('recent')}. If they are right, join the two with 'and' "
                f"in {setting('recent')}."
            )
        summary = (
            "Some people who tested negative for HIV are recent by the assay. They count as negative; "
            "check their records."
        )
        self._count("recent, but tested negative", contradicting, summary, many_of=contradicting)

    def _doubt_codes(self, recent: str) -> None:
        if not self._looks_recent.any():
            self._warn(
                f"Nobody with HIV meets {setting('recent')}. That is common in a small survey, but check its codes.",
                quote(recent),
            )
        elif self._looks_recent.sum() > max(_FEW, self._assayed.sum() / 2):
            self._warn(
                f"Most people with a recency result meet {setting('recent')}, which is very unusual. Check that its "
                "codes are not reversed, and that long-term results are not blank."
            )

    def _count(self, check: str, who: np.ndarray, summary: str = "", *, many_of: np.ndarray | None = None) -> None:
        """With a `summary` there is a note, which is a warning if `who` are over a tenth of `many_of`."""
        self.counts[check] = int(who.sum())
        if summary and who.any():
            kind = "-".join(check.replace(",", "").lower().split())
            many = many_of is not None and bool(who.sum() > _MANY_MISSING * many_of.sum())
            self.notes.append(
                Note(summary, f"{count(who.sum(), 'respondent')}: {self._rows(who)}", warning=many, kind=kind)
            )

    def _warn(self, summary: str, detail: str = "") -> None:
        self.notes.append(Note(summary, detail, warning=True, kind="doubtful-recency"))

    def _rows(self, who: np.ndarray) -> str:
        return name_rows(np.sort(self._cells.rows[who]))
