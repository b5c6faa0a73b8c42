"""The options of `cascade`."""

from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import BY, ESTIMATOR, INTERVALS, KINDS, RAKE, WEIGHTING
from hiddenpop.options.option import ALL_CONDITIONS, COLUMN, TEXT, Kind, Option
from hiddenpop.spellings import named_numbers, numbers, whole

_COPIES = Kind(float, "COPIES", whole)  # 1,000 is a thousand


def _sizes(texts: list[str]) -> object:
    return named_numbers(texts) if any("=" in text for text in texts) else numbers(texts)


POSITIVE = Option(
    "positive",
    ALL_CONDITIONS,
    "Who has HIV, by the survey's own test.",
    example="hiv == 'positive'",
    meaning="hiv_positive",
    label="Has HIV",
)
AWARE = Option(
    "aware",
    ALL_CONDITIONS,
    "Who says that they have HIV.",
    example="self_status == 'positive'",
    meaning="knows_positive",
    label="Knows it",
)
TREATED = Option(
    "treated",
    ALL_CONDITIONS,
    "Who says that they are on treatment.",
    example="on_art == 'yes'",
    meaning="on_art",
    label="Is on treatment",
)
VIRAL_LOAD = Option(
    "viral_load",
    COLUMN,
    "Column of viral loads in copies/mL. It may hold TND and <40.",
    label="Viral load",
    meaning="viral_load",
)
SUPPRESSED = Option(
    "suppressed",
    ALL_CONDITIONS,
    "Who is virally suppressed, where the laboratory gives only a yes or no.",
    example="vl_result == 'suppressed'",
    meaning="suppressed",
)
THRESHOLD = Option(
    "threshold", _COPIES, "A viral load below this is suppressed.", default=1000, label="Suppressed below (copies/mL)"
)
ADJUST_BELOW = Option(
    "adjust_below",
    _COPIES,
    "In the adjusted cascade, a viral load below this shows awareness and treatment. With 0, none does.",
    default=200,
    label="Counts as treated below (copies/mL)",
)
DRUG_DETECTED = Option(
    "drug_detected",
    ALL_CONDITIONS,
    "Whose blood shows antiretrovirals. In the adjusted cascade they are aware and treated.",
    example="arv_detected == 'yes'",
    meaning="drug_detected",
    label="Antiretrovirals found in blood",
)
UNANSWERED = Option(
    "unanswered",
    TEXT,
    "What someone counts as who was asked about awareness or treatment, and gave no answer.",
    default="no",
    choices=("missing", "no"),
    label="A refusal counts as",
)
SIZE = Option(
    "size",
    Kind(list[float] | dict[str, list[float]], "N,LOWER,UPPER", _sizes, repeated=True),
    "The population's size and its interval, without thousands separators, to give numbers of people. "
    "With sites: SITE=N,LOWER,UPPER for each. A study takes it from its size estimate, if it has one.",
    example="30000,22000,41000",
    label="Population size and its limits",
)

CASCADE = Method(
    "cascade",
    "cascade.cascade",
    own=(
        POSITIVE,
        AWARE,
        TREATED,
        VIRAL_LOAD,
        THRESHOLD,
        ADJUST_BELOW,
        DRUG_DETECTED,
        UNANSWERED,
        SIZE,
        BY,
        SUPPRESSED,
    ),
    inherited=(BY, ESTIMATOR, *WEIGHTING, *INTERVALS, *KINDS, RAKE),
    heading="Treatment cascade",
    uses=("size",),
)
