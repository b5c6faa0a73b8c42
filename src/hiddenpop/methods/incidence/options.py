"""The options of `incidence`."""

from hiddenpop.messages import setting
from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import AMONG, BY, ESTIMATOR, INTERVALS, KINDS, RAKE, WEIGHTING
from hiddenpop.options.option import ALL_CONDITIONS, COLUMN, FRACTION, TEXT, Kind, Option
from hiddenpop.spellings import whole

_DAYS = Kind(float, "DAYS")

POSITIVE = Option(
    "positive",
    ALL_CONDITIONS,
    "Who has HIV, by the survey's own test.",
    example="hiv == 'positive'",
    meaning="hiv_positive",
    label="Tested positive for HIV",
)
RECENT = Option(
    "recent",
    ALL_CONDITIONS,
    "Whom the recency assay calls recent.",
    example="lag_odn <= 1.5",
    meaning="recent",
    label="Recent by the assay",
)
MDRI = Option(
    "mdri",
    _DAYS,
    "The mean duration of recent infection, in days, for your assay and rules.",
    example="130",
    required=True,
    label="Mean duration of recency (days)",
)
FRR = Option(
    "frr",
    FRACTION,
    "The false-recent rate: the fraction of those infected for longer than the time cut-off who count as recent.",
    example="0.002",
    required=True,
    label="False-recent rate (a fraction)",
)
MDRI_RSE = Option(
    "mdri_rse",
    FRACTION,
    "The mean duration's standard error, as a fraction of it. With 0, it is taken as exact.",
    default=0.0,
    label="Relative standard error of the duration",
)
FRR_RSE = Option(
    "frr_rse",
    FRACTION,
    "The false-recent rate's standard error, as a fraction of it. With 0, it is taken as exact.",
    default=0.0,
    label="Relative standard error of the false-recent rate",
)
TIME_CUTOFF = Option(
    "time_cutoff",
    _DAYS,
    f"The days since infection after which a recent result is false. Use the one published with {setting('mdri')} and "
    f"{setting('frr')}.",
    default=365,
    label="Time cut-off (days)",
)
VIRAL_LOAD = Option(
    "viral_load",
    COLUMN,
    "Column of viral loads in copies/mL. It may hold TND and <40.",
    meaning="viral_load",
    label="Viral load, to rule out recency",
)
THRESHOLD = Option(
    "threshold",
    Kind(float, "COPIES", whole),
    "Nobody with a viral load below this is recent.",
    default=1000,
    label="Not recent below (copies/mL)",
)
DRUG_DETECTED = Option(
    "drug_detected",
    ALL_CONDITIONS,
    "Whose blood shows antiretrovirals. They are not recent.",
    example="arv_detected == 'yes'",
    meaning="drug_detected",
    label="Not recent if antiretrovirals are found",
)
UNCONFIRMED = Option(
    "unconfirmed",
    TEXT,
    "What someone counts as who is recent by the assay, but lacks the viral load or drug test.",
    default="recent",
    choices=("recent", "long-term"),
    label="Without those results, counts as",
)

_ASSAY = (MDRI, FRR, MDRI_RSE, FRR_RSE, TIME_CUTOFF)
INCIDENCE = Method(
    "incidence",
    "incidence.incidence",
    own=(POSITIVE, RECENT, *_ASSAY, VIRAL_LOAD, THRESHOLD, DRUG_DETECTED, UNCONFIRMED, AMONG, BY),
    inherited=(BY, ESTIMATOR, *WEIGHTING, *INTERVALS, *KINDS, RAKE),
    heading="Incidence",
)
