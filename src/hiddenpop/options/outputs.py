"""What is written: the study file's [report], and the options of `export`."""

from collections.abc import Sequence

from hiddenpop.errors import require_choice
from hiddenpop.options.option import COLUMN, FILE, INTEGER, TEXT, WORDS, Option

OTHER_TITLE = "Survey results"  # where not every site has recruitment
TITLE = Option(
    "title", TEXT, "The report's heading.", default="Respondent-driven survey: results", label="Title of the report"
)
MIN_CELL = Option(
    "min_cell", INTEGER, "The published report gives no share with fewer cases. It is never below 5.", default=5
)
COLOUR_BY = Option("colour_by", COLUMN, "Colour the team report's trees by an answer.")
ALSO = Option("also", WORDS, "Also write the reports for Word, or their figures.", default=(), metavar="docx,svg,png")
LANGUAGE = Option(
    "language",
    TEXT,
    "Language of the published report.",
    default="en",
    choices=("en", "fr", "es", "pt", "vi"),
    label="Language of the report",
)
TRANSLATIONS = Option(
    "translations", FILE, "Your corrected catalogue, from `hiddenpop translations`.", metavar="FILE.po"
)
POPULATION = Option("population", TEXT, "Whom the survey was of, to head the report.", label="Who was surveyed")
PLACE = Option("place", TEXT, "Where it was done. The sites are named after this.", label="Where")
PERIOD = Option("period", TEXT, "When it was done. By default, the months of the interviews.", label="When")
LOGO = Option("logo", FILE, "A PNG or JPEG to head the report and the summary sheet.", metavar="FILE.png")
REPORT = (TITLE, LANGUAGE, TRANSLATIONS, MIN_CELL, COLOUR_BY, ALSO, POPULATION, PLACE, PERIOD, LOGO)
PARTS = (  # of a published report, in their usual order
    *("sample", "priority", "prevalence", "cascade", "incidence", "size", "nation", "indicators", "infections"),
    *("change", "further", "questions", "cautions", "methods", "reading", "checklist"),
)
REST = "rest"  # all the parts that no chapter names

REPLICATE_WEIGHTS = Option("replicates", INTEGER, "Columns of replicate weights.", default=200)


def require_formats(also: Sequence[str]) -> None:
    for kind in also:
        require_choice(ALSO.slot, kind, ("docx", "svg", "png"))
