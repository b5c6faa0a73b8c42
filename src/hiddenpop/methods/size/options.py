"""The options of `size`."""

from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import CONFIDENCE, MISSING_DEGREE, RANDOM_SEED, SEEDS
from hiddenpop.options.option import COUNT, NAMED_COUNTS, NAMED_NUMBERS, Kind, Option
from hiddenpop.spellings import numbers

MULTIPLIER = Option(
    "multiplier",
    NAMED_COUNTS,
    "A yes-or-no column, and how many truly used that service or got that object.",
    example="tested=14000",
    metavar="COL=COUNT",
    label="Service or object counts",
)
CAPTURE = Option(
    "capture",
    Kind(list[int], "FIRST,SECOND,BOTH", numbers),
    "Two counts and their overlap, without thousands separators.",
    example="900,800,25",
    label="Capture-recapture",
)
PRIOR_MEDIAN = Option(
    "prior_median", COUNT, "Your best guess of the size. It turns on SS-PSE.", label="Your guess before the survey"
)
OTHER = Option("other", NAMED_NUMBERS, "An estimate from elsewhere, for the consensus.", metavar="NAME=N,LOWER,UPPER")

SIZE = Method(
    "size",
    "size.size",
    own=(MULTIPLIER, CAPTURE, PRIOR_MEDIAN, OTHER),
    inherited=(SEEDS, MISSING_DEGREE, CONFIDENCE, RANDOM_SEED),
    data=Data.SURVEY_OR_NONE,
    heading="Population size and age bias",
)
