"""The options of `diagnose`. Every study runs it, so it has no section of its own."""

from hiddenpop.options.estimation import CAP_WEIGHTS, KINDS, VISIBILITY, WEIGHTING
from hiddenpop.options.option import PAIRS, Option

TIES = Option("ties", PAIRS, "Columns that count each respondent's contacts in each level.", metavar="LEVEL=COL,...")

# The diagnostics are of the survey as it was drawn, so its weights are neither capped nor raked.
DIAGNOSE = (*(option for option in WEIGHTING if option not in (CAP_WEIGHTS, VISIBILITY)), TIES, *KINDS)
