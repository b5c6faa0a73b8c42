"""The options of `extrapolate`."""

from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import CONFIDENCE, RANDOM_SEED
from hiddenpop.options.option import COLUMNS, FILE, FRACTION, FRACTIONS, SWITCH, TEXT, Option
from hiddenpop.options.reading import ANY_TABLE

SLOPING, FAY_HERRIOT, UNAIDS = "sloping", "fay-herriot", "unaids"
MODEL = Option(
    "model",
    TEXT,
    "auto is fay-herriot where ten areas or more were surveyed, all with limits, and else sloping.",
    default="auto",
    choices=("auto", SLOPING, FAY_HERRIOT, UNAIDS),
)
COVARIATES = Option(
    "covariates", COLUMNS, "Columns of numbers that may predict the share. Only those that do are kept.", default=()
)
RURAL_RATIO = Option("rural_ratio", FRACTION, "The share of adults in rural areas, over that elsewhere.", default=0.6)
_SHARE = "P,LOWER,UPPER"
PREVALENCE = Option(
    "prevalence",
    FRACTIONS,
    "HIV prevalence in the surveyed places. A study gives its own.",
    example="0.12,0.09,0.16",
    metavar=_SHARE,
)
TREATED = Option("treated", FRACTIONS, "The share treated, of all with HIV there.", metavar=_SHARE)
SUPPRESSED = Option("suppressed", FRACTIONS, "The share virally suppressed, of all with HIV there.", metavar=_SHARE)
BOUNDARIES = Option("boundaries", FILE, "Outlines of the areas or provinces, for a map.", metavar="FILE.geojson")
PUBLISH_MAP = Option(
    "publish_map", SWITCH, "Put a map of provinces in the published report. Consult the community first.", default=False
)

EXTRAPOLATE = Method(
    "extrapolate",
    "areas.extrapolate",
    own=(MODEL, COVARIATES, RURAL_RATIO, PREVALENCE, TREATED, SUPPRESSED, BOUNDARIES, PUBLISH_MAP, *ANY_TABLE),
    inherited=(CONFIDENCE, RANDOM_SEED),
    data=Data.TABLE,
    uses=("size", "cascade"),
)
