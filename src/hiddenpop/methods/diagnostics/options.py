"""The options of `diagnose`. Every study runs it, so it has no section of its own."""

from hiddenpop.options.estimation import KINDS, WEIGHTING
from hiddenpop.options.option import PAIRS, Option

TIES = Option("ties", PAIRS, "Columns that count each respondent's contacts in each level.", metavar="LEVEL=COL,...")

DIAGNOSE = (*WEIGHTING, TIES, *KINDS)
