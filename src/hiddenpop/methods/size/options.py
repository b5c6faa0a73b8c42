"""The options of `size`."""

from dataclasses import replace

from hiddenpop.messages import setting
from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import CONFIDENCE, INTERVAL, MISSING_DEGREE, RANDOM_SEED, SEEDS
from hiddenpop.options.option import COLUMN, FILE, FRACTION, NAMED_COUNTS, NAMED_NUMBERS, NUMBER, TEXT, Kind, Option
from hiddenpop.spellings import named_counts, named_numbers, numbers, pairs, whole


def _captures(texts: list[str]) -> object:
    return named_numbers(texts) if any("=" in text for text in texts) else numbers(texts)


def _medians(texts: list[str]) -> object:
    return named_counts(texts) if any("=" in text for text in texts) else whole(texts)


def _percentages(texts: list[str]) -> dict[str, float]:
    return {name.strip(): float(value.strip().removesuffix("%")) for name, value in pairs(texts).items()}


MULTIPLIER = Option(
    "multiplier",
    NAMED_COUNTS,
    "A yes-or-no column, and how many truly used that service or got that object. With sites: SITE:COL=COUNT.",
    example="tested=14000",
    metavar="COL=COUNT",
    label="Service or object counts",
)
CAPTURE = Option(
    "capture",
    Kind(list[int] | dict[str, list[int]], "FIRST,SECOND,BOTH", _captures, repeated=True),
    "Two counts and their overlap, without thousands separators. With sites: SITE=FIRST,SECOND,BOTH for each.",
    example="900,800,25",
    label="Capture-recapture",
)
LISTS = Option("lists", FILE, "A table with a 0/1 column for each of three to six lists, and optionally freq and site.")
LISTS_SITE = Option(
    "lists_site",
    COLUMN,
    f"The column of sites in {setting('lists')}, if it is not called site or as {setting('site')}.",
)
PRIOR_MEDIAN = Option(
    "prior_median",
    Kind(int | dict[str, int], "N", _medians),
    "Your best guess of the size. It turns on SS-PSE. With sites: SITE=N,SITE=N.",
    label="Your guess before the survey",
)
SSPSE_MODEL = Option(
    "sspse_model",
    TEXT,
    "Whether SS-PSE allows for misreported network sizes, or takes them as reported.",
    default="visibility",
    choices=("visibility", "reported"),
)
OTHER = Option(
    "other",
    NAMED_NUMBERS,
    "An estimate from elsewhere, for the consensus. With sites: SITE:NAME=N,LOWER,UPPER.",
    example="map=9000,6000,14000",
    metavar="NAME=N,LOWER,UPPER",
    label="Sizes from elsewhere",
)
SOURCE_CONFIDENCE = Option(
    "source_confidence",
    Kind(dict[str, float], "NAME=PERCENT,...", _percentages),
    "Your trust in a multiplier, an estimate from elsewhere, capture, lists, sspse, venues or mapping. "
    "In the consensus, 50 doubles its standard error and 0 leaves it out.",
    example="tested=80,capture=50",
    label="Trust in each source (%)",
)

MAPPING = Option(
    "mapping",
    Kind(list[float] | dict[str, list[float]], "N[,LOWER,UPPER]", _captures, repeated=True),
    "People counted at the mapped spots on a peak day, with any range. With sites: SITE=N,LOWER,UPPER for each.",
    example="5200,4100,6300",
)
AT_SEVERAL_SPOTS = Option(
    "at_several_spots", FRACTION, "For a mapping: the share of those counted who use several spots.", default=0.0
)
SPOTS_EACH = Option("spots_each", NUMBER, "How many spots those people use, on average.", default=2.0)
AT_NO_SPOT = Option("at_no_spot", FRACTION, "For a mapping: the share of the population who use no spot.", default=0.0)

SIZE = Method(
    "size",
    "size.size",
    own=(
        MULTIPLIER,
        CAPTURE,
        LISTS,
        LISTS_SITE,
        PRIOR_MEDIAN,
        SSPSE_MODEL,
        OTHER,
        SOURCE_CONFIDENCE,
        MAPPING,
        AT_SEVERAL_SPOTS,
        SPOTS_EACH,
        AT_NO_SPOT,
    ),
    inherited=(
        SEEDS,
        MISSING_DEGREE,
        CONFIDENCE,
        RANDOM_SEED,
        replace(INTERVAL, help="With linearised, a venue survey's size has R's limits."),
    ),
    data=Data.SURVEY_OR_NONE,
    heading="Population size and age bias",
)
