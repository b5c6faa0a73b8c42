"""The options of `age_bias`."""

from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import CONFIDENCE, WEIGHTING
from hiddenpop.options.option import COLUMN, FRACTIONS, NUMBER, Option

VARIABLE = Option("variable", COLUMN, "The column to estimate.", required=True, label="Variable to check for age bias")
AGE = Option("age", COLUMN, "Column of ages.", default="age", label="Age, for that check")
OLDER = Option("older", NUMBER, "The age from which people count as older.", default=25, metavar="AGE")
SHARES = Option(
    "shares", FRACTIONS, "Shares of older people to assume.", default=(0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
)

AGE_BIAS = Method(
    "age_bias",
    "age_bias.reweighting",
    own=(VARIABLE, AGE, OLDER, SHARES),
    inherited=(*WEIGHTING, CONFIDENCE),
    heading="Population size and age bias",
)
