"""What is written: the study file's [report], and the options of `export`."""

from hiddenpop.options.option import COLUMN, INTEGER, TEXT, WORDS, Option

TITLE = Option(
    "title", TEXT, "The report's heading.", default="Respondent-driven survey: results", label="Title of the report"
)
MIN_CELL = Option("min_cell", INTEGER, "The report suppresses cells of fewer people.", default=5)
COLOUR_BY = Option("colour_by", COLUMN, "Colour the trees by an answer. This makes the report confidential.")
ALSO = Option(
    "also", WORDS, "Also write the report's tables for Word, or its figures.", default=(), metavar="docx,svg,png"
)
REPORT = (TITLE, MIN_CELL, COLOUR_BY, ALSO)

REPLICATE_WEIGHTS = Option("replicates", INTEGER, "Columns of replicate weights.", default=200)
