"""One indicator: who is in its numerator and its denominator, and its estimates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable
from hiddenpop.errors import count, listing, quote
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.estimation.shares import estimate_share
from hiddenpop.estimation.tabulate import Tabulation
from hiddenpop.messages import setting
from hiddenpop.options.outputs import MIN_CELL
from hiddenpop.results import Note
from hiddenpop.survey.blood_tests import mixed_negatives
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.denominators.skips import Skips
from hiddenpop.survey.meanings.definitions import Indicator
from hiddenpop.survey.meanings.questions import Answers
from hiddenpop.survey.screening import refuse_identifying

TOLD_ALREADY = ("missing", "asked-of-some", "one-level")  # kinds of note that a measurement words itself
_MANY_UNKNOWN = 0.1  # of those who could have answered


class Measurement:
    """`truth` is 1 in the numerator, 0 outside it and NaN where unknown. `member` marks the denominator."""

    def __init__(self, answers: Answers, key: str, indicator: Indicator, *, user_defined: bool) -> None:
        self.answers, self.key, self.indicator, self.user_defined = answers, key, indicator, user_defined
        self.title = quote(indicator.title)
        self.notes: list[Note] = []
        self.truth, self.columns = self._evaluate(indicator.numerator)
        self.member = self._denominator()
        self.usable = self.member
        if indicator.known_if:
            self.usable = self.member & (self._evaluate(indicator.known_if)[0] == 1)
        self.truth = np.where(self.usable, self.truth, np.nan)
        if indicator.unknown_is_no and (unknown := self.usable & np.isnan(self.truth)).any():
            self.truth = np.where(unknown, 0.0, self.truth)
            summary = (
                f"{self.title} counts as no for {count(unknown.sum(), 'respondent')} with a missing answer, since its "
                "definition keeps them in the denominator."
            )
            self.notes.append(
                Note(
                    summary,
                    warning=bool(unknown.sum() > _MANY_UNKNOWN * self.usable.sum()),
                    kind="unknown-as-no",
                    subject=key,
                )
            )

    def estimate(
        self, resampler: Resampler, splits: Sequence[Variable | None], *, skipped_as_no: bool
    ) -> pd.DataFrame | None:
        """None if the denominator is empty, and then a note gives the cause."""
        if (settled := self.settle(resampler, splits[0], skipped_as_no=skipped_as_no)) is None:
            return None
        words, among = settled
        table, notes = estimate_share(resampler, self.indicator.title, self.truth, among, splits)
        self.notes += [note for note in notes if note.kind not in TOLD_ALREADY]
        if words and not among:
            table["among"] = table.among.str.replace(f"^{EVERYONE}$", lambda _: words, regex=True)
        return table

    def settle(
        self, resampler: Resampler, by: Variable | None, *, skipped_as_no: bool
    ) -> tuple[str, Denominator | None] | None:
        """Settle the skips. Return the denominator in words and, unless it is everyone, itself; None if it is empty."""
        indicator = self.indicator
        skips = self.answers.skips(self.columns, self.usable & np.isnan(self.truth))
        if skipped_as_no:
            self._count_as_no(skips)
        if self._is_empty():
            return None
        only_asked = []
        if skips.skipped.any() and not skipped_as_no:
            self._warn_of_skips(resampler, skips, by)
            only_asked = list(dict.fromkeys(skip.describe() for skip in skips.found))
        self._note_unanswered(self.member & np.isnan(self.truth) & ~skips.skipped)
        if indicator.laboratory:
            remedy = f"map {indicator.known_if or 'known_if'} to the definite results alone"
            self.notes += mixed_negatives(self.answers.cells, self.columns, self.truth == 0, self.title, remedy)

        # Those who skipped are outside the denominator, so that sites are pooled by their numbers of the rest.
        restricted = indicator.denominator or only_asked
        words = "; ".join(filter(None, [indicator.among or indicator.denominator, *only_asked]))
        return words, Denominator(words, self.member & ~(skips.skipped & bool(only_asked))) if restricted else None

    def _evaluate(self, text: str) -> tuple[np.ndarray, list[str]]:
        condition, columns = self.answers.evaluate(text, user_defined=self.user_defined)
        for name in condition.columns:
            if name not in self.answers.truth:  # a report may print the condition
                refuse_identifying(self.answers.cells, self.answers.roles, name)
        self.notes += condition.notes
        return condition.truth, columns

    def _denominator(self) -> np.ndarray:
        included = self.answers.counted
        if not self.indicator.denominator:
            return included
        truth, columns = self._evaluate(self.indicator.denominator)
        member, unknown = included & (truth == 1), included & np.isnan(truth)
        skips = self.answers.skips(columns, unknown)
        start = f"The denominator of {self.title} leaves out"
        if skipped := int(skips.skipped.sum()):
            who = count(skipped, "respondent")
            self.notes.append(
                Note(
                    f"{start} {who} who skipped a question in it, because {skips.cause()}.",
                    kind="denominator-skipped",
                    subject=self.key,
                )
            )
        if unanswered := int(unknown.sum()) - skipped:
            many = unanswered > _MANY_UNKNOWN * included.sum()
            self.notes.append(
                Note(
                    f"{start} {count(unanswered, 'respondent')} with a missing answer.",
                    warning=many,
                    kind="denominator-missing",
                    subject=self.key,
                )
            )
        return member

    def _is_empty(self) -> bool:
        if not self.member.any():
            cause = f"nobody meets its denominator, {quote(self.indicator.denominator)}"
        elif np.isnan(self.truth).all():
            cause = f"nobody in its denominator has an answer for {quote(self.indicator.numerator)}"
        else:
            if not (self.truth == 1).any():  # that is a small cell, so only the detail says it
                summary = "Check the conditions of the indicators against the data's codes."
                self.notes.append(
                    Note(
                        summary,
                        f"nobody is in the numerator of {self.title}",
                        warning=True,
                        kind="no-cases",
                        subject=self.key,
                    )
                )
            return False
        summary = f"{self.title} has no estimate, because {cause}. Check the codes and spelling against the data."
        self.notes.append(Note(summary, warning=True, kind="no-estimate", subject=self.key))
        return True

    def _count_as_no(self, skips: Skips) -> None:
        self.truth = np.where(skips.skipped, 0.0, self.truth)
        if skips.skipped.any():
            who = count(skips.skipped.sum(), "respondent")
            note = Note(
                f"{self.title} counts as no for {who} who skipped a question, because {skips.cause()}.",
                kind="skip-as-no",
                subject=self.key,
            )
        else:
            summary = (
                f"No earlier answer explains a blank in {self.title}, so {setting('skipped_as_no')} changed nothing."
            )
            note = Note(
                summary, warning=bool(np.isnan(self.truth[self.usable]).any()), kind="no-skip", subject=self.key
            )
        self.notes.append(note)

    def _warn_of_skips(self, resampler: Resampler, skips: Skips, by: Variable | None) -> None:
        settled = np.where(skips.skipped, 0.0, self.truth)
        among = Denominator(self.indicator.denominator, self.member) if self.indicator.denominator else None
        part = Tabulation(resampler, Variable(self.indicator.title, settled), by, (), among)
        shares = [
            f"{name} {share:.1%}".strip() for name, share in zip(part.subgroups, part.estimate[:, 0], strict=True)
        ]
        summary = (
            f"{self.title} is unknown for {count(skips.skipped.sum(), 'respondent')} who skipped a question, because "
            f"{skips.cause()}. They are left out of its estimates. If they should count as no, give "
            f"{setting('skipped_as_no', [self.key], 'indicators')}."
        )
        otherwise = f"The estimate would then be {listing(shares)}."
        fewest = min((self.truth == 1).sum(), (self.truth == 0).sum())
        detail = ""
        if by or fewest < MIN_CELL.default:  # a small group's share is not for a report
            detail = otherwise
        else:
            summary = f"{summary} {otherwise}"
        self.notes.append(
            Note(
                summary,
                detail,
                warning=True,
                doubt="skipped",
                columns=[self.indicator.title],
                kind="skipped",
                subject=self.key,
            )
        )

    def _note_unanswered(self, unanswered: np.ndarray) -> None:
        if not unanswered.any():
            return
        many = bool(unanswered.sum() > _MANY_UNKNOWN * self.member.sum())
        if self.indicator.laboratory:
            lack, remedy = "who were not tested or have no definite result", ""
        else:
            lack, remedy = "whose answer is missing", 'if a blank means no, write "x is not missing and x == ..."'
        summary = f"{self.title} leaves out {count(unanswered.sum(), 'respondent')} {lack}."
        self.notes.append(Note(summary, remedy if many else "", warning=many, kind="missing", subject=self.key))
