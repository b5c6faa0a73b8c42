"""The options of `regress`."""

from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import AMONG, BINS, CONFIDENCE, KINDS, WEIGHTING
from hiddenpop.options.option import COLUMN, PAIRS, SWITCH, TEXT, Kind, Option
from hiddenpop.spellings import names

_COLUMNS_OR_NONE = Kind(list[str], "A,B|none", lambda texts: [] if texts == ["none"] else names(texts))

PREVALENCE_RATIO = "prevalence-ratio"
OF_YES_OR_NO = ("logistic", PREVALENCE_RATIO)

FORMULA = Option("formula", TEXT, "The outcome and its predictors.", example='"hiv ~ age + city"', required=True)
FAMILY = Option(
    "family",
    TEXT,
    "By default, logistic for two values, and else linear.",
    choices=("logistic", "poisson", "linear", PREVALENCE_RATIO),
)
EXPOSURE = Option("exposure", COLUMN, "Time at risk, for a Poisson model.")
REFERENCE = Option("reference", PAIRS, "Reference levels. By default, the first.", metavar="COL=LEVEL")
CANDIDATES = Option(
    "candidates", _COLUMNS_OR_NONE, "Add these if tied to network size. By default, all with few categories."
)
WEIGHTED = Option("weighted", SWITCH, "Use survey weights.", default=False)
ERRORS = Option(
    "errors",
    TEXT,
    "Standard errors. By default those of the design: tree allows for likeness between recruiters and recruits.",
    choices=("model", "robust", "tree", "design"),
)

REGRESS = Method(
    "regress",
    "regression.regress",
    own=(FORMULA, AMONG, FAMILY, EXPOSURE, REFERENCE, CANDIDATES, WEIGHTED, ERRORS, BINS),
    inherited=(AMONG, *WEIGHTING, CONFIDENCE, *KINDS),
    several=True,
)
