"""The options of `plan`."""

from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import CONFIDENCE, RANDOM_SEED
from hiddenpop.options.option import CONDITION, COUNT, FILE, FRACTION, INTEGER, NUMBER, Option

POPULATION_SIZE = Option("population_size", COUNT, "People in the generated network.", default=10_000)
MEAN_DEGREE = Option("mean_degree", NUMBER, "Their mean network size.", default=10)
HOMOPHILY = Option("homophily", FRACTION, "Share of ties reserved for people of the same status.", default=0.3)
PREVALENCE = Option("prevalence", FRACTION, "Share with the trait.", default=0.2)
SAMPLE_SIZE = Option("sample_size", COUNT, "Respondents.", default=500)
SEEDS = Option("seeds", INTEGER, "Seeds.", default=10)
COUPONS = Option("coupons", INTEGER, "Coupons for each respondent.", default=3)
RESPONSE = Option("response", FRACTION, "Chance that a coupon brings a respondent.", default=0.5)
PRECISION = Option("precision", FRACTION, "Wanted half-width of the interval.", default=0.05)
RUNS = Option("runs", INTEGER, "Surveys to simulate.", default=1000)

# A study file plans only on a generated network, so these are not among its keys.
OWN_NETWORK = (
    Option("network", FILE, "Your own network: a table with one tie a row."),
    Option("people", FILE, "Its people, with their ids first."),
    Option("trait", CONDITION, "Who of them has the trait.", example="hiv == 'positive'"),
)

PLAN = Method(
    "plan",
    "planning.plan",
    own=(POPULATION_SIZE, MEAN_DEGREE, HOMOPHILY, PREVALENCE, SAMPLE_SIZE, SEEDS, COUPONS, RESPONSE, PRECISION, RUNS),
    inherited=(CONFIDENCE, RANDOM_SEED),
    data=Data.NOTHING,
)
