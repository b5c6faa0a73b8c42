"""The public way to a survey: from its files, or from the study file that names them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hiddenpop.files.read import Source, is_study_file
from hiddenpop.survey.reading import Reading, read_respondents
from hiddenpop.survey.survey import Survey


def read_survey(
    source: Source | Sequence[Source],
    *,
    id: str | None = None,
    recruiter: str | None = None,
    coupon: str | None = None,
    coupons: Sequence[str] = (),
    lineage: str | None = None,
    degree: str | None = None,
    date: str | None = None,
    date_order: str | None = None,
    site: str | None = None,
    site_sizes: Mapping[str, int] | None = None,
    eligible: str | None = None,
    missing_values: Sequence[str | float] = (),
    rename: Mapping[str, str] | None = None,
    recode: Mapping[str, Mapping[str, str]] | None = None,
    define: Mapping[str, str] | None = None,
    multiple: Sequence[str] = (),
    codebook: str | os.PathLike[str] | None = None,
    codebook_language: str | None = None,
    skipped_as_no: Sequence[str] = (),
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    stack_as: str | None = None,
    join: Sequence[Mapping[str, Any]] = (),
    meanings: Mapping[str, str] | None = None,
    design: str | Mapping[str, str] | None = None,
    weight: str | None = None,
    psu: str | None = None,
    strata: str | None = None,
    visits: Source | None = None,
    attendance: str | None = None,
) -> Survey:
    """Read a survey, link its recruitment or work out its design, and check it.

    Columns that are not named are detected where only one can be meant. Ids and coupons are text.

    Parameters
    ----------
    source
        A file in any of the formats of docs/input.md, or a DataFrame, with one row for each respondent. A list
        of them is stacked by column name. A study file gives all the other arguments, and applies its [clean];
        the functions that are given the survey then take their settings from that study.
    id, recruiter
        The columns of each respondent's id and of their recruiter's id.
    coupon, coupons
        Instead of `recruiter`: the column of the coupon redeemed, and those of the coupons issued.
    lineage
        Instead of either: the column of codes that extend the recruiter's, such as 1, 11, 112 or 1.1.2.
    degree
        The column of network size, or its parts as "A + B". A sum with a missing part is missing.
    date, date_order
        The column of the interview date, or of any number that gives the order of interviews; and
        "dmy" or "mdy" if its dates do not show whether the day or the month comes first.
    site, site_sizes
        The column of sites, each of which is linked and weighted alone; and their population sizes, to pool them.
    eligible
        A condition, such as "age >= 18". Those who fail it are in no estimate, but keep their links.
    missing_values
        Codes for no answer: "99" for all columns but ids and coupons, or "age=99" for one.
    rename
        New names for columns, which the other arguments then use: `{"q12": "hiv"}`.
    recode
        Answers to rename or merge, before `missing_values` and `define`: `{"hiv": {"reactive": "positive"}}`.
    define
        New columns, each from a condition or from arithmetic: `{"young": "age < 25", "total": "men + women"}`.
    multiple
        Select-multiple questions, where they are not detected. Each option gets its own share.
    codebook, codebook_language
        An XLSForm, a REDCap data dictionary or a plain sheet, which gives labels, missing codes and select-multiple
        questions; and which of an XLSForm's languages to use. By default NAME.codebook.csv, if it is beside the file.
    skipped_as_no
        Yes-or-no columns, defined ones too, in which someone who skipped the question counts as no.
    sheet, encoding, decimal
        A workbook's sheet, a text file's encoding and the decimal mark, where they cannot be told. A list of
        sheets is stacked.
    stack_as
        A new column that names each row's file or sheet. If it is called site, those are the sites.
    join
        Tables to join, such as `[{"file": "laboratory.xlsx", "on": ["participant", "Code"]}]`.
    meanings
        What the answers mean: `{"hiv_positive": "test == 'reactive'", "age": "q101"}`. See docs/meanings.md.
    weight, psu, strata
        For a survey with no recruitment: the columns of weights, clusters and strata. Any may be left out.
    visits, attendance
        For a venue survey: the log of visits, with the columns `psu`, any `strata`, chance, counted and interviewed;
        and the column of how often each person attends. See docs/designs.md.
    design
        "simple" for a plain sample. Where sites differ, each one's: "recruitment", "venues", "clusters" or "simple".

    Raises
    ------
    InputError
        With every problem found, such as duplicate ids and recruitment cycles, by row.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> hp.read_survey(hp.demo_data(), meanings={"hiv_positive": "hiv == 'positive'"})
    Survey of 982 respondents from 13 seeds, to wave 8
    """
    given = {key: value for key, value in locals().items() if key != "source" and value is not None}
    if not is_study_file(source):
        return read_respondents(Reading(file=source, **given))
    from hiddenpop.study.methods import survey_of_study  # it loads pydantic and the methods

    overriding = {key: value for key, value in given.items() if not (isinstance(value, tuple) and not value)}
    return survey_of_study(Path(source), overriding)  # type: ignore[arg-type]
