"""What a published report says to be careful about. No note's own words pass: only a key, and variables' labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from hiddenpop.files.table import MEANING
from hiddenpop.report.disclosure.groups import Rules
from hiddenpop.report.disclosure.outcomes import PREVALENCE_TITLE
from hiddenpop.report.disclosure.passed import Caution, Measure, Shown
from hiddenpop.results import UNDECLARED, Note, Result
from hiddenpop.survey.meanings.meaning import HIV

# By caution, in the order of the report, the kinds of warning that give it, besides those that name it as their
# `doubt`. A warning of any other kind bears on nothing that is published.
_QUESTIONS = {  # about how to read the data. The team's acceptance settles these
    UNDECLARED: "",
    "codes": "codes unlisted-answers partly-labelled",
    "skipped": "no-skip no-option",
    "unclear": "mixed-negatives not-done",
    "coding": "unknown-value codes-as-numbers yes-assumed no-cases doubtful-recency logarithms maybe-multiple commas "
    "same-name viral-load-in-two bounds-removed half-answered",
    "spellings": "near-misses answers-differ groups-differ",
    "misread": "spreadsheet-errors impossible-dates short-rows merged-across outlier options-disagree dates-backwards",
    "ineligible": "ineligible-counted eligibility-unknown rule-unmet rule-unapplied",
    "links": "no-recruiters many-seeds seeds-disagree trees-disagree dated-before-recruiter serial-codes orphans "
    "seed-or-coupon self-recruited seed-mark-in-use never-issued redeemed-twice",
}
_LIMITS = {  # of the survey itself. A reader must know of these, whatever their reason
    "unpooled": "",
    "small_sample": "",
    "visibility": "visibility visibility-fails",
    "rounds_differ": "sites-differ figure-differs network-question-differs standardising-weak",
    "designs_differ": "designs-differ",
    "attendance": "no-attendance",
    "seeds": "",
    "one_tree": "one-tree",
    "short_chains": "",
    "bottleneck": "",
    "drifting": "",
    "clustered": "",
    "weights": "no-network-size network-too-small network-part-missing network-codes network-fractional "
    "which-network-question",
    "visits": "visits-disagree visits-unheard attendance-missing",
    "adjusted": "raking-strong raking-few raking-exceeds raking-unmet cap-unmet standardising-strong",
    "missing": "missing denominator-missing unknown-as-no no-answer-on-awareness no-answer-on-treatment column-absent "
    "no-suppression-result no-hiv-result no-recency-result step-missing options-missing empty-groups",
    "unjoined": "not-joined unmatched ambiguous-id conflict many-conflicts",
    "contradictions": "not-nested confirmed-alone recent-but-tested-negative",
    "bounds": "bound-unsettled bounds-substituted",
    "assay": "assay-exact high-false-recent no-viral-load recent-by-the-assay-but-unconfirmed",
    "sizes_disagree": "sizes-disagree size-below-count",
    "size_rough": "few-recaptures size-unsettled lists-nested sizes-as-reported size-exact",
    "nation": "one-area areas-missed",
    "model": "model-unstable separation collinear overdispersed",
    "communities": "communities",
    "intervals": "single-chain bootstrap-fails bootstrap-flat few-replicates outside-interval small-subgroups "
    "estimator-fails large-fraction census lone-cluster no-cluster few-clusters few-drive-r0 published-narrow",
}
_OWN_FIGURES = frozenset(["estimate", "compare", "diagnose", "prevalence"])  # those that a caution can name
KEYS = (UNDECLARED, "unpooled", "small_sample", *list(_QUESTIONS)[1:], *list(_LIMITS)[2:])
_OF_KIND = {kind: key for key, kinds in (_QUESTIONS | _LIMITS).items() for kind in kinds.split()}


def cautions_of(
    results: Mapping[str, Result], notes: Sequence[Note], measures: Sequence[Measure], rules: Rules
) -> tuple[Caution, ...]:
    """A variable is named only if an estimate of it is printed, since a doubt says something of its answers."""
    printed = {measure.title for measure in measures if any(row.estimate.shown is Shown.VALUE for row in measure.rows)}
    of_prevalence = results["prevalence"].settings if "prevalence" in results else {}
    of_hiv = (HIV, MEANING + HIV, *of_prevalence["columns"]) if of_prevalence else ()
    subjects: dict[str, dict[str, None]] = {}
    for note in notes:
        key = note.doubt or _OF_KIND.get(note.kind, "")
        if not key or not (note.warning or (note.accepted and key in _LIMITS)):
            continue
        columns = _columns(note, rules) if key != UNDECLARED else ()
        if key == "codes" and of_prevalence.get("plain"):  # that reading leaves such codes out
            names = (rules.show.name(column) for column in columns)
        else:
            names = (PREVALENCE_TITLE if column in of_hiv else rules.show.name(column) for column in columns)
        labels = [label for label in names if label in printed]
        touches_a_headline = not _OWN_FIGURES.issuperset(note.figures)
        if labels or not columns or touches_a_headline:
            subjects.setdefault(key, {}).update(dict.fromkeys(labels))
    return tuple(Caution(key, tuple(subjects[key])) for key in KEYS if key in subjects)


def _columns(note: Note, rules: Rules) -> Sequence[str]:
    is_column = rules.answers is not None and note.subject in rules.answers
    return note.columns or ([note.subject] if is_column else ())
