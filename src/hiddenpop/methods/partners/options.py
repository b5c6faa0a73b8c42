"""The options of `acts`, `r0`, `mixing` and `egos`."""

from dataclasses import replace

from hiddenpop.methods.method import Data, Method
from hiddenpop.options.estimation import (
    BINS,
    CATEGORICAL,
    CONFIDENCE,
    INTERVALS,
    KINDS,
    RAKE,
    RANDOM_SEED,
    REPLICATES,
    WEIGHTING,
)
from hiddenpop.options.option import COLUMN, COLUMNS, CONDITIONS, FILE, FRACTIONS, TEXT, WORDS, Kind, Option
from hiddenpop.options.reading import ANY_TABLE, DATE, DATE_ORDER, DEFINE, LINKS
from hiddenpop.spellings import names

_COLUMN_PAIRS = Kind(list[str] | list[list[str]], "COL,COL", lambda texts: [names([t]) for t in texts], repeated=True)

PARTNERS = Option("partners", COLUMN, "Column of the number of partners.", required=True, label="Number of partners")
ACT_COUNTS = Option(
    "acts", COLUMNS, "Columns of the acts with each recent partner.", required=True, label="Acts with each partner"
)
# The defaults are the risks that Bengtsson and others (2014) discuss.
PER_ACT = Option("per_act", FRACTIONS, "Risks of transmission per act.", default=(0.006, 0.014, 0.05))
TIME_UNIT = Option("time_unit", TEXT, "Unit of times ago.", default="days", choices=("days", "weeks", "months"))

ACTS = Method(
    "acts",
    "partners.distributions",
    own=(
        PARTNERS,
        ACT_COUNTS,
        Option("types", COLUMNS, "Columns of each recent partner's type."),
        Option("traits", COLUMNS, "Respondents' traits to share the acts by."),
    ),
    inherited=(*WEIGHTING, *INTERVALS, BINS, RAKE),
)
R0 = Method(
    "r0",
    "partners.reproduction",
    own=(
        PARTNERS,
        ACT_COUNTS,
        PER_ACT,
        Option("protect", FRACTIONS, "Shares of people to protect, at random and by activity."),
    ),
    inherited=(*WEIGHTING, *INTERVALS, RAKE),
    heading="Partners",
)
MIXING = Method(
    "mixing",
    "partners.mixing_patterns",
    own=(
        Option("pair", _COLUMN_PAIRS, "The index person's and the partner's column."),
        Option("cluster", COLUMN, "Column that identifies the index person."),
        Option("partner_id", COLUMN, "Column that identifies the partner, so that each is described once."),
        Option(
            "attributes",
            COLUMNS,
            "For a table of people linked by coupons: the columns to compare.",
            label="Mixing of recruiters and recruits, by",
        ),
        Option("by", COLUMN, "Column of subgroups."),
        Option("exclude", CONDITIONS, "Leave out the dyads that meet it.", example="index_sex == partner_sex"),
        CATEGORICAL,
        BINS,
        *LINKS,
        *ANY_TABLE,
    ),
    inherited=(replace(REPLICATES, help="Resamples."), CONFIDENCE, RANDOM_SEED),
    data=Data.SURVEY_OR_FILE,
    heading="Partners",
)
EGOS = Method(
    "egos",
    "partners.ego_networks",
    own=(
        Option("partner_file", FILE, "A table with a row for each partner."),
        Option("id", COLUMN, "The column that joins the two tables."),
        Option("slots", WORDS, "Stems of the partner slots: age for age1, age2. By default, detected."),
        Option("node_type", TEXT, "Which nodes of a Network Canvas export are partners.", metavar="NAME"),
        replace(PARTNERS, required=False),
        Option("by", COLUMNS, "Columns of groups. Several show whether the definition matters."),
        DEFINE,
        Option("variables", COLUMNS, "Respondents' columns to describe. By default, all that are safe."),
        Option("attributes", COLUMNS, "Partners' columns to describe. By default, all that are safe."),
        Option("dont_know", WORDS, 'Codes that mean "don\'t know".', metavar="CODE,CODE"),
        Option("partner_age", COLUMN, "Partner's age, for the inverse-variance mean."),
        Option("first_sex", COLUMN, "First sex with the partner: a date, or time ago."),
        Option("last_sex", COLUMN, "Last sex with the partner."),
        DATE,
        DATE_ORDER,
        TIME_UNIT,
        *KINDS,
        *ANY_TABLE,
    ),
    data=Data.SURVEY_OR_FILE,
)
