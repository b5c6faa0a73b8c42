"""The options of `clean`."""

from hiddenpop.methods.method import Method
from hiddenpop.options.estimation import SEEDS
from hiddenpop.options.option import COLUMN, COLUMNS, CONDITIONS, NUMBER, TEXT, Kind, Option
from hiddenpop.spellings import names

_USUALLY_ONE_COLUMN = Kind(list[str], "A,B", names, control="column")

AGE = Option("age", COLUMN, "Column of age.", label="Age, to leave out the young")
MIN_AGE = Option("min_age", NUMBER, "Younger respondents are excluded.", default=18, label="Youngest age kept")
ANSWERS = Option("answers", COLUMNS, "A questionnaire with none of these answered is empty.")
CONTACTS = Option(
    "contacts",
    _USUALLY_ONE_COLUMN,
    "Columns of contacts. A repeat of an earlier one is excluded.",
    label="Contact, to leave out repeats",
)
EXCLUDE = Option(
    "exclude", CONDITIONS, "Also exclude those who meet it.", example="city == 'abroad'", label="Also leave out where"
)
IP = Option("ip", COLUMN, "Column of IP codes. Only the strict sample excludes repeats.", label="IP code")
EXCLUDE_STRICT = Option("exclude_strict", CONDITIONS, "A condition for the strict sample.")
MINUTES = Option(
    "minutes",
    _USUALLY_ONE_COLUMN,
    "Time taken. Only the extreme sample excludes the hurried.",
    metavar="COL|START,END",
    label="Minutes taken",
)
MIN_MINUTES = Option("min_minutes", NUMBER, "Less is hurried.", default=3)
EXCLUDE_EXTREME = Option("exclude_extreme", CONDITIONS, "A condition for the extreme sample.")
SAMPLE = Option(
    "sample",
    TEXT,
    "The sample that is analysed, or saved.",
    default="cleaned",
    choices=("cleaned", "strict", "extreme"),
)

CLEAN = Method(
    "clean",
    "cleaning.rules",
    own=(
        SEEDS,
        AGE,
        MIN_AGE,
        ANSWERS,
        CONTACTS,
        EXCLUDE,
        IP,
        EXCLUDE_STRICT,
        MINUTES,
        MIN_MINUTES,
        EXCLUDE_EXTREME,
        SAMPLE,
    ),
    heading="Cleaning",
)
