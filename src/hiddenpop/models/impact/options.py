"""The options of `impact_run`."""

from hiddenpop.options.option import COUNT, FILE, INTEGER, NUMBER, TEXT, Option

SETS = Option("sets", INTEGER, "Accepted parameter sets.", default=100)
SURVEY_VARIABLE = Option(
    "survey_variable",
    TEXT,
    "The survey's HIV variable.",
    default="hiv",
    metavar="VAR[=LEVEL]",
    label="Its HIV variable",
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
    Option(
        "survey",
        FILE,
        "Also fit this survey's prevalence; from its folder, take its size too.",
        metavar="estimates.csv|DIR",
    ),
    Option(
        "survey_group",
        TEXT,
        "The group that was surveyed: msm, idu (people who inject), or ksw or ssw (karaoke or street sex workers).",
        metavar="GROUP",
        label="Fit the survey above, as this group",
    ),
    Option(
        "survey_year", COUNT, "The year of the survey.", example="2009", metavar="YEAR", label="Year of that survey"
    ),
    SURVEY_VARIABLE,
)
