"""The options of `trend`."""

from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import AMONG, BINS, BY, ESTIMATOR, INTERVALS, KINDS, RAKE, WEIGHTING
from hiddenpop.options.option import COLUMN, COLUMNS, WORDS, Kind, Option
from hiddenpop.spellings import numbers

VARIABLES = Option(
    "variables",
    COLUMNS,
    "Columns, meanings, indicators or steps such as cascade.treated, to follow from round to round.",
    required=True,
)
YEARS = Option(
    "years",
    Kind(list[int | float], "Y,Y", numbers),
    "Each round's year, earliest first.",
    example="2022,2025",
    required=True,
)
AGE = Option("age", COLUMN, "Column of age, to see whether the rounds reached different people. By default, detected.")
STANDARDISE_TO = Option(
    "standardise_to", Kind(float, "YEAR"), "Weight every round to this round's make-up, site by site."
)
STANDARDISE_ON = Option(
    "standardise_on", WORDS, "What is standardised: age, network (size), or both.", default=("age",), metavar="A,B"
)

TREND = Method(
    "trend",
    "trend.trend",
    own=(VARIABLES, YEARS, AMONG, BY, AGE, STANDARDISE_TO, STANDARDISE_ON, BINS),
    inherited=(AMONG, ESTIMATOR, *WEIGHTING, *INTERVALS, *KINDS, RAKE),
    data=Data.ROUNDS,
)
