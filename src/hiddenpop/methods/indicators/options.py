"""The options of `indicators`."""

from dataclasses import replace

from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import BY, ESTIMATOR, INTERVALS, KINDS, RAKE, WEIGHTING
from hiddenpop.options.option import COLUMN, CONDITION, DEFINITIONS, FILE, WORDS, Kind, Option
from hiddenpop.spellings import conditions


def _own_indicators(texts: list[str]) -> dict[str, dict[str, str]]:
    written = {}
    for key, text in conditions(texts).items():
        parts = [part.strip() for part in text.split(";")]
        if len(parts) not in (2, 3):
            raise ValueError(text)
        written[key.strip()] = dict(zip(("title", "numerator", "denominator"), parts, strict=False))
    return written


QUESTIONS = Option(
    "questions",
    DEFINITIONS,
    "A standard question, and the condition under which its answer is yes.",
    example='"hiv_positive=hiv_result == 1"',
    label="Standard questions, as NAME=CONDITION",
)
OWN = Option(
    "own",
    Kind(dict[str, dict[str, str]], "KEY=TITLE;NUMERATOR;DENOMINATOR", _own_indicators, repeated=True),
    "An indicator of your own, from two conditions. Without a denominator it describes everyone.",
    example='"prep=Takes PrEP; q405 == 1; hiv_result == 2"',
)
AGE = Option("age", COLUMN, "Column of ages in years, to cut at 25.", label="Age, for indicators", meaning="age")
UNDER_25 = Option("under_25", CONDITION, "Who is under 25, if ages were recorded only in groups.", meaning="under_25")
GENDER = Option("gender", COLUMN, "Column of genders.", label="Gender, for indicators", meaning="gender")
DEFINITIONS_FILE = Option("definitions", FILE, "Your edited copy of the standard definitions.", metavar="FILE.toml")
SKIPPED_AS_NO = Option("skipped_as_no", WORDS, "Indicators in which a skipped question counts as no.", default=())

INDICATORS = Method(
    "indicators",
    "indicators.indicators",
    own=(QUESTIONS, OWN, AGE, UNDER_25, GENDER, replace(BY, label=""), DEFINITIONS_FILE, SKIPPED_AS_NO),
    inherited=(ESTIMATOR, *WEIGHTING, *INTERVALS, *KINDS, RAKE),
    heading="Indicators",
)
