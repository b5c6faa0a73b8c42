"""How a survey is weighted and its intervals are made: the study file's [estimates]."""

from hiddenpop.messages import setting
from hiddenpop.options.option import (
    ALL_CONDITIONS,
    COLUMNS,
    COUNT,
    CROSSED_COLUMNS,
    FRACTION,
    FRACTIONS,
    INTEGER,
    NAMED_NUMBERS,
    NUMBER,
    SHARES,
    SWITCH,
    TEXT,
    Option,
)

VARIABLES = Option(
    "variables", COLUMNS, "Columns to analyse. By default, all but ids, contacts and free text.", label="Variables"
)
BY = Option("by", CROSSED_COLUMNS, "Column of subgroups. Several are crossed.", label="Subgroups")
AMONG = Option(
    "among",
    ALL_CONDITIONS,
    "The denominator: only those who meet it are described.",
    example="hiv == 'positive'",
    label="Only among those for whom",
)
REFERENCE = Option(
    "reference", TEXT, "Subgroup that the others are compared with. By default, the largest.", metavar="LEVEL"
)
QUANTILES = Option("quantiles", FRACTIONS, "Quantiles of numbers.", default=(), example="0.25,0.5,0.75")

BY_DESIGN = "design"  # the estimator where no site has recruitment
OF_ONE_WEIGHT = ("rds2", "ss", BY_DESIGN)  # the others weigh each variable apart
ESTIMATOR = Option(
    "estimator",
    TEXT,
    f"By default, ss with {setting('population_size')}, and else rds2.",
    choices=("rds1", "rds1-smoothed", "rds2", "ss", "hcg"),
)
POPULATION_SIZE = Option(
    "population_size", COUNT, "Size of the whole population.", example="30000", label="Population size, if known"
)
SEEDS = Option("seeds", TEXT, "Whether seeds count in the estimates.", default="keep", choices=("keep", "drop"))
MISSING_DEGREE = Option(
    "missing_degree",
    TEXT,
    "What stands in for a missing or zero network size. R uses max.",
    default="mean",
    choices=("mean", "max", "drop"),
    label="Missing network sizes",
)
CAP_WEIGHTS = Option(
    "cap_weights",
    NUMBER,
    "Let no weight exceed this multiple of the mean weight in its site. By default, there is no cap.",
    example="5",
    label="Cap on weights",
)
VISIBILITY = Option(
    "visibility",
    SWITCH,
    "Allow for misreported network sizes, by weighting with each person's estimated visibility.",
    default=False,
    label="Allow for misreported network sizes",
)
RAKE = Option("rake", SHARES, "Known shares of the population.", example="age=18-24:0.3,25+:0.7", label="Known shares")

INTERVAL = Option(
    "interval",
    TEXT,
    "How the intervals are made. Jackknife, linearised and bootstrap are for venues and clusters.",
    default="auto",
    choices=(
        "auto",
        "correlation",
        "salganik",
        "gile",
        "tree",
        "neighbourhood",
        "design-effect",
        "none",
        "jackknife",
        "linearised",
        "bootstrap",
    ),
)
REPLICATES = Option("replicates", INTEGER, "Bootstrap replicates.", default=1000)
CONFIDENCE = Option("confidence", FRACTION, "Level of the intervals.", default=0.95)
# The default is that of Bengtsson and others (2014).
DESIGN_EFFECT = Option(
    "design_effect", NUMBER, f"For {setting('interval', 'design-effect')}, and for fallbacks.", default=4.0
)
RANDOM_SEED = Option("random_seed", INTEGER, "Seed of the random numbers.", default=1)

NUMERIC = Option("numeric", COLUMNS, "Columns to treat as numbers.", default=())
CATEGORICAL = Option("categorical", COLUMNS, "Columns to treat as categories.", default=())
BINS = Option(
    "bins", NAMED_NUMBERS, "Group a number at these cut points.", example="age=25,35", label="Cut numbers into groups"
)

WEIGHTING = (POPULATION_SIZE, SEEDS, MISSING_DEGREE, CAP_WEIGHTS, VISIBILITY)
INTERVALS = (INTERVAL, REPLICATES, CONFIDENCE, DESIGN_EFFECT, RANDOM_SEED)
KINDS = (NUMERIC, CATEGORICAL, BINS)
ESTIMATION = (ESTIMATOR, *WEIGHTING, *INTERVALS, QUANTILES, *KINDS, RAKE)
ESTIMATES = (VARIABLES, AMONG, BY, REFERENCE, *ESTIMATION)
