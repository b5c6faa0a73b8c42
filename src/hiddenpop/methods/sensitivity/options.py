"""The options of `sensitivity`."""

from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import ESTIMATOR, INTERVALS, KINDS, RAKE, WEIGHTING
from hiddenpop.options.option import COLUMN, FRACTION, TEXT, Kind, Option
from hiddenpop.spellings import numbers

VARIABLE = Option(
    "variable", COLUMN, "The column of the trait.", required=True, label="Trait to check for uneven recruitment"
)
LEVEL = Option(
    "level", TEXT, "The answer that is the trait. By default, yes or positive.", label="Answer that is the trait"
)
FACTORS = Option(
    "factors",
    Kind(list[float], "X,X", numbers),
    "How many times as likely to be recruited to assume people with the trait are.",
    default=(0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0),
)
THRESHOLD = Option(
    "threshold",
    FRACTION,
    "A share on which a decision turns. Finds the factor at which the estimate crosses it.",
    example="0.1",
    label="Share on which a decision turns",
)

SENSITIVITY = Method(
    "sensitivity",
    "sensitivity.scenarios",
    own=(VARIABLE, LEVEL, FACTORS, THRESHOLD),
    inherited=(ESTIMATOR, *WEIGHTING, *INTERVALS, *KINDS, RAKE),
    heading="Uneven recruitment",
)
