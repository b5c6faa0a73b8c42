"""What is known of a test for recent infection, and the slips that are made in giving it."""

from __future__ import annotations

from dataclasses import dataclass

from hiddenpop.errors import InputError, Problems
from hiddenpop.messages import setting
from hiddenpop.results import Note

DAYS_IN_YEAR = 365.25
_SHORTEST_DAYS = 25  # a duration below it was given in years, months or weeks
_LONGEST_DAYS = 3653
_HIGHEST_FRR = 0.15
_DOUBTFUL_FRR = 0.05


@dataclass(frozen=True)
class Assay:
    """`mdri` and `time_cutoff` are in days. An rse is a standard error over its estimate."""

    mdri: float
    frr: float
    time_cutoff: float
    mdri_rse: float = 0
    frr_rse: float = 0

    @property
    def window(self) -> float:
        """M - F T, in years."""
        return (self.mdri - self.frr * self.time_cutoff) / DAYS_IN_YEAR

    def check(self) -> None:
        problems = Problems()
        for flag, days, usual in ((setting("mdri"), self.mdri, 130), (setting("time_cutoff"), self.time_cutoff, 365)):
            if 0 < days < _SHORTEST_DAYS:
                problems.add(
                    f"{flag} is in days, such as {usual}, and {days:g} is too short. "
                    f"If you meant {days:g} years, give {days * DAYS_IN_YEAR:.0f}; if months, {days * 30.44:.0f}."
                )
            elif not 0 < days <= _LONGEST_DAYS:
                problems.add(f"{flag} must be from {_SHORTEST_DAYS} to {_LONGEST_DAYS:,} days, not {days:g}.")
        for flag, value, highest in (
            (setting("frr"), self.frr, _HIGHEST_FRR),
            (setting("mdri_rse"), self.mdri_rse, 0.5),
            (setting("frr_rse"), self.frr_rse, 2),
        ):
            if not 0 <= value <= highest:
                in_per_cent = highest < value <= 100 * highest
                remedy = f" If you meant {value:g} per cent, give {value / 100:g}." if in_per_cent else ""
                problems.add(f"{flag} must be a fraction from 0 to {highest:g}, not {value:g}.{remedy}")
        problems.raise_any()
        if self.mdri > self.time_cutoff:
            raise InputError(
                f"{setting('mdri')} {self.mdri:g} is longer than {setting('time_cutoff')} {self.time_cutoff:g}, but "
                "counts only the days before it. Give the cut-off that was published with that duration."
            )
        if self.window <= 0:
            raise InputError(
                f"With {setting('frr')} {self.frr:g} and {setting('time_cutoff')} {self.time_cutoff:g}, false results "
                f"account for all of {setting('mdri')} {self.mdri:g}, so the assay says nothing of incidence. Check "
                f"that {setting('frr')} is not in per cent."
            )

    def notes(self) -> list[Note]:
        notes = []
        exact = []
        if not self.mdri_rse:
            exact.append(f"mean duration of recency ({setting('mdri_rse')})")
        if self.frr and not self.frr_rse:
            exact.append(f"false-recent rate ({setting('frr_rse')})")
        if exact:
            summary = (
                f"No uncertainty was given for the assay's {' or '.join(exact)}. The intervals of incidence leave "
                "it out, and so are too narrow."
            )
            notes.append(Note(summary, warning=True, kind="assay-exact"))
        if not self.frr:
            summary = (
                f"The false-recent rate is taken to be exactly 0, whatever {setting('frr_rse')} is. If any "
                "long-standing infections count as recent, incidence is overestimated."
            )
            notes.append(Note(summary, kind="no-false-recent"))
        if self.frr > _DOUBTFUL_FRR:
            summary = (
                f"{setting('frr')} {self.frr:g} is {100 * self.frr:g}%, which is very high for a false-recent rate. "
                f"If you meant {self.frr:g} per cent, give {self.frr / 100:g}."
            )
            notes.append(Note(summary, warning=True, kind="high-false-recent"))
        return notes
