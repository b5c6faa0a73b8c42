"""How a survey file is read: the arguments of `read_survey`, and the study file's [survey]."""

from pathlib import Path

from hiddenpop.options.option import (
    ALL_CONDITIONS,
    COLUMN,
    COLUMNS,
    DEFINITIONS,
    FILE,
    NAMED_COUNTS,
    PAIRS,
    RECODINGS,
    TEXT,
    WORDS,
    Kind,
    Option,
)
from hiddenpop.spellings import pairs

ID = Option("id", COLUMN, "Column of respondents' ids.", label="Respondent's id")
RECRUITER = Option(
    "recruiter", COLUMN, "Column of recruiters' ids. Give this, or else the coupons.", label="Recruiter's id"
)
COUPON = Option("coupon", COLUMN, "Column of the coupon that each respondent redeemed.", label="Coupon redeemed")
COUPONS = Option(
    "coupons",
    COLUMNS,
    "Columns of the coupons that each respondent was given.",
    metavar="A,B,C",
    label="Coupons issued",
)
LINEAGE = Option(
    "lineage", COLUMN, "Column of codes that extend the recruiter's: 1, 11, 112 or 1.1.2.", label="Lineage code"
)
ELIGIBLE = Option(
    "eligible",
    ALL_CONDITIONS,
    "Who belongs in the sample. The others are in no estimate, but keep their links.",
    example="age >= 18 and consent == 'yes'",
    label="Who is eligible",
)
DEGREE = Option("degree", COLUMN, 'Column of network size, or its parts as "A + B".', label="Network size")
DATE = Option("date", COLUMN, "Column of the interview date.", label="Interview date")
DATE_ORDER = Option(
    "date_order",
    TEXT,
    "Whether day (dmy) or month (mdy) comes first, if the dates do not show it.",
    choices=("dmy", "mdy"),
    label="Order in dates",
)
SITE = Option("site", COLUMN, "Column of sites, if there are several. Each is analysed alone.", label="Site")
SITE_SIZES = Option(
    "site_sizes",
    NAMED_COUNTS,
    "Each site's population size, to pool them.",
    example="Hue=4000,Vinh=2500",
    metavar="SITE=N,...",
    label="Population of each site",
)
DEFINE = Option(
    "define", DEFINITIONS, "A new column: a yes or no, or a number.", example="young=age < 25", label="New columns"
)
RENAME = Option("rename", PAIRS, "Give columns other names, which every other option then uses.", metavar="OLD=NEW")
RECODE = Option(
    "recode",
    RECODINGS,
    "Rename or merge the answers in a column.",
    example="hiv=reactive:positive,2:negative",
    label="Answers to rename or merge",
)
SKIPPED_AS_NO = Option(
    "skipped_as_no",
    WORDS,
    "Yes-or-no columns in which someone who skipped the question counts as no, and not as missing.",
    label="Count skips as no in",
)
MISSING_VALUES = Option(
    "missing_values",
    WORDS,
    "Codes that mean no answer, in all columns or in one.",
    example="refused,age=99",
    metavar="CODE,COL=CODE",
    label="Codes for no answer",
)
MULTIPLE = Option(
    "multiple",
    COLUMNS,
    "Select-multiple questions: each option gets its own share.",
    metavar="COL,COL",
    label="Select-multiple questions",
)
CODEBOOK = Option("codebook", FILE, "An XLSForm, REDCap data dictionary or sheet of labels and missing codes.")
CODEBOOK_LANGUAGE = Option("codebook_language", TEXT, "Language of an XLSForm's labels.", example="fr", metavar="NAME")
SHEET = Option(
    "sheet", TEXT, "Sheet of a workbook, data frame in an R file, or REDCap event.", metavar="NAME", label="Sheet"
)
ENCODING = Option("encoding", TEXT, "Encoding of a text file.", example="cp1258", metavar="NAME", label="Encoding")
DECIMAL = Option(
    "decimal", TEXT, "Decimal mark, if the numbers do not show it.", choices=(".", ","), label="Decimal mark"
)

STACK_AS = Option(
    "stack_as", TEXT, "A new column that names each row's file or sheet. If it is site, they are sites.", metavar="NAME"
)


def _joins(texts: list[str]) -> list[dict[str, object]]:
    files_and_ids = (text.rsplit("=", 1) for text in texts)
    return [{"file": Path(file), "on": ids.split(":", 1)} for file, ids in files_and_ids]


JOIN = Option(
    "join",
    Kind(list[dict], "FILE=ID[:ID]", _joins, repeated=True),
    "A table to join, with the survey's column of ids and, if it differs, that table's.",
    example="laboratory.xlsx=participant:Code",
)
MEANINGS = Option(
    "meanings",
    DEFINITIONS,
    "What the answers mean, such as who has HIV, knows it and is treated.",
    example="\"hiv_positive=test == 'reactive'\"",
)

RECRUITMENT, VENUES, CLUSTERS, SIMPLE = DESIGNS = ("recruitment", "venues", "clusters", "simple")
DESIGN = Option(
    "design",
    Kind(str | dict[str, str], "|".join(DESIGNS), lambda texts: pairs(texts) if "=" in texts[0] else texts[-1]),
    "How people were drawn. By default, the flags below tell, and else it is recruitment. By site: SITE=DESIGN,...",
)
WEIGHT = Option("weight", COLUMN, "Column of sampling weights, for a survey with no recruitment.")
PSU = Option("psu", COLUMN, "Column of clusters (primary sampling units); in a venue survey, of visits.")
STRATA = Option("strata", COLUMN, "Column of the strata within which clusters or visits were drawn.")
VISITS = Option("visits", FILE, "A venue survey's log: each visit, with its chance, counted and interviewed.")
ATTENDANCE = Option("attendance", COLUMN, "Column of how many of the frame's venue-times each person attends.")
OF_A_DESIGN = (DESIGN, WEIGHT, PSU, STRATA, VISITS, ATTENDANCE)

ANY_TABLE = (MISSING_VALUES, SHEET, ENCODING, DECIMAL)
LINKS = (ID, RECRUITER, COUPON, COUPONS, LINEAGE)
READING = (
    *LINKS,
    DEGREE,
    DATE,
    DATE_ORDER,
    SITE,
    SITE_SIZES,
    ELIGIBLE,
    RENAME,
    RECODE,
    DEFINE,
    SKIPPED_AS_NO,
    MULTIPLE,
    CODEBOOK,
    CODEBOOK_LANGUAGE,
    *ANY_TABLE,
    STACK_AS,
    JOIN,
    MEANINGS,
    *OF_A_DESIGN,
)
OF_A_JOINED_TABLE = (DATE_ORDER, RENAME, RECODE, DEFINE, MULTIPLE, CODEBOOK, CODEBOOK_LANGUAGE, *ANY_TABLE, STACK_AS)
