"""What a published report says to be careful about. No note's own words pass: only a key, and variables' labels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from hiddenpop.files.table import MEANING
from hiddenpop.methods.diagnostics.findings import WORRY
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.outcomes import PREVALENCE_TITLE
from hiddenpop.report.disclosure.passed import Caution, Measure, Shown
from hiddenpop.results import Note, Result
from hiddenpop.survey.meanings.meaning import HIV, UNDECLARED

# In the order of the report, which words each one. A key with no subjects is about the whole survey.
KEYS = (
    UNDECLARED,  # it is not settled who has HIV, or what the sites are
    "unpooled",  # the sites' sizes are unknown, so there is no figure for all together
    "small_sample",
    "codes",  # values that look like codes for no answer were counted as answers
    "skipped",  # people who skipped a question were left out, and might count as no
    "rounds_differ",  # the rounds reached different people
    "seeds",  # the seeds were lopsided
    "one_tree",  # nearly everyone comes from one seed
    "short_chains",
    "bottleneck",  # the seeds' trees disagree
    "drifting",  # the estimate had not settled
    "clustered",  # people recruited their own kind, so the survey tells little
    "weights",  # much rests on reported network sizes
    "missing",  # many did not answer
    "cascade",  # this and the next two: the method gave the study team a warning
    "size",
    "incidence",
    "other",  # the study team has further warnings about the data
)
_OF_DIAGNOSTIC = {
    "early_waves": "short_chains",
    "waves_to_equilibrium": "short_chains",
    "largest_tree": "one_tree",
    "degree_spread": "weights",
    "differential_activity": "weights",
    "recruitment_homophily": "clustered",
    "population_homophily": "clustered",
    "late_change": "drifting",
    "bottleneck": "bottleneck",
}


def cautions_of(
    results: Mapping[str, Result], notes: Sequence[Note], measures: Sequence[Measure], rules: Rules
) -> tuple[Caution, ...]:
    """A variable is named only if an estimate of it is printed, since a doubt says something of its answers."""
    printed = {measure.title for measure in measures if any(row.estimate.shown is Shown.VALUE for row in measure.rows)}
    of_hiv = (HIV, MEANING + HIV, *results["prevalence"].settings["columns"]) if "prevalence" in results else ()
    subjects: dict[str, dict[str, None]] = {}
    for key, columns in _doubts(results, notes):
        names = (PREVALENCE_TITLE if column in of_hiv else rules.show.name(column) for column in columns)
        labels = [label for label in names if label in printed]
        if labels or not columns:
            subjects.setdefault(key, {}).update(dict.fromkeys(labels))
    return tuple(Caution(key, tuple(subjects[key])) for key in KEYS if key in subjects)


def _doubts(results: Mapping[str, Result], notes: Sequence[Note]) -> Iterator[tuple[str, Sequence[str]]]:
    for note in notes:
        if note.warning:
            yield (
                (note.doubt, () if note.doubt == UNDECLARED else note.columns) if note.doubt in KEYS else ("other", ())
            )
    for result in results.values():
        if result.method in KEYS and any(note.warning and not note.doubt for note in result.notes):
            yield result.method, ()
        if result.method == "diagnose":
            for row in result.table[result.table.verdict == WORRY].itertuples():
                yield _OF_DIAGNOSTIC.get(row.diagnostic, "other"), [row.variable] if row.variable else []
