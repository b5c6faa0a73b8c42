"""The options of `infection`."""

from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import BY, ESTIMATOR, INTERVALS, KINDS, RAKE, WEIGHTING
from hiddenpop.options.option import ALL_CONDITIONS, DEFINITIONS, TEXT, Option

HEPATITIS_C = "hepatitis C"
NAME = Option(
    "name",
    TEXT,
    f"The infection, as a report should name it. The steps of {HEPATITIS_C} are ready made.",
    example="syphilis",
    required=True,
)
POSITIVE = Option("positive", ALL_CONDITIONS, "Who tested positive.", example="antibody == 'reactive'")
CONFIRMED = Option(
    "confirmed", ALL_CONDITIONS, "Of those, whose second test shows a current infection.", example="rna >= 15"
)
STEPS = Option(
    "steps",
    DEFINITIONS,
    "A step of care in your own words, and who reached it. Each is among those at the step before.",
    example="\"Started treatment=q12 == 'yes'\"",
    metavar="WORDS=CONDITION",
)

INFECTION = Method(
    "infection",
    "infection.infection",
    own=(NAME, POSITIVE, CONFIRMED, STEPS, BY),
    inherited=(BY, ESTIMATOR, *WEIGHTING, *INTERVALS, *KINDS, RAKE),
    several=True,
)
