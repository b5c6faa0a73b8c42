"""The options of `impact_run`, `impact_optimise` and `impact_scenarios`."""

from dataclasses import replace

from hiddenpop.options.option import COUNT, FILE, INTEGER, NUMBER, TEXT, Option
from hiddenpop.options.outputs import LANGUAGE

SETS = Option("sets", INTEGER, "Accepted parameter sets.", default=100)
SURVEY_VARIABLE = Option(
    "survey_variable",
    TEXT,
    "The survey's HIV variable.",
    default="hiv",
    metavar="VAR[=LEVEL]",
    label="Its HIV variable",
)
_OF_A_SURVEY = (
    Option(
        "survey",
        FILE,
        "Also fit this survey's prevalence; from its folder or its nation.csv, take its size and cascade too.",
        metavar="estimates.csv|DIR",
    ),
    Option(
        "survey_group",
        TEXT,
        "The group that was surveyed: msm, idu (people who inject), fsw (sex workers), or another of the workbook's.",
        metavar="GROUP",
        label="Fit the survey above, as this group",
    ),
    Option(
        "survey_year", COUNT, "The year of the survey.", example="2009", metavar="YEAR", label="Year of that survey"
    ),
    SURVEY_VARIABLE,
)

IMPACT_RUN = (
    SETS,
    Option(
        "syringes",
        NUMBER,
        "A future scenario: this multiple of the last year's syringes.",
        example="1.5",
        label="Future syringes",
    ),
    Option(
        "condoms",
        NUMBER,
        "A future scenario: this multiple of the last year's condoms.",
        example="0.5",
        label="Future condoms",
    ),
    *_OF_A_SURVEY,
)

OBJECTIVE = Option("objective", TEXT, "What to minimise.", default="dalys", choices=("dalys", "infections", "deaths"))
BRIEF_LANGUAGE = replace(LANGUAGE, help="Language of the two-page brief.", label="Language of the brief")
IMPACT_SCENARIOS = (SETS, *_OF_A_SURVEY)
IMPACT_OPTIMISE = (
    OBJECTIVE,
    Option("budget", NUMBER, "The yearly total to divide. Default: today's.", example="5000000"),
    Option("target", NUMBER, "Instead, find the least budget that lowers the objective by this share.", example="0.2"),
    SETS,
    *_OF_A_SURVEY,
)
