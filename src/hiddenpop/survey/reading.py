"""From a file or DataFrame to a checked survey."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.answers.codebook.applying import describe_columns
from hiddenpop.answers.codebook.reading import find_codebook
from hiddenpop.answers.missing_values import blank_codes
from hiddenpop.answers.recoding import recode_columns
from hiddenpop.errors import InputError, Problems
from hiddenpop.files.read import Source, read_table
from hiddenpop.files.renaming import new_names, rename_columns
from hiddenpop.results import Note
from hiddenpop.spellings import as_list
from hiddenpop.survey.columns import Roles, detect_roles, shows_recruitment
from hiddenpop.survey.denominators.counting import define_with_skips
from hiddenpop.survey.forest import breadth_first, grow_forest
from hiddenpop.survey.recruitment.checks import recruitment_notes, refuse_cycles
from hiddenpop.survey.recruitment.degrees import read_degrees, with_summed_degree
from hiddenpop.survey.recruitment.eligibility import exclusions
from hiddenpop.survey.recruitment.links import link
from hiddenpop.survey.recruitment.network_questions import degree_parts, series_notes
from hiddenpop.survey.recruitment.order import id_order, read_dates
from hiddenpop.survey.sample_flow import site_column
from hiddenpop.survey.sites import read_sites, with_own_codes
from hiddenpop.survey.survey import SEED, Respondents, Survey


def read_survey(
    source: Source,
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
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Survey:
    """Read a respondent-driven survey, link its recruitment and check it.

    Columns that are not named are detected where only one can be meant. Ids and coupons are text.

    Parameters
    ----------
    source
        A file in any of the formats of docs/input.md, or a DataFrame, with one row for each respondent.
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
        A workbook's sheet, a text file's encoding and the decimal mark, where they cannot be told.

    Raises
    ------
    InputError
        With every problem found, such as duplicate ids and recruitment cycles, by row.
    """
    table = read_table(source, sheet=sheet, encoding=encoding, decimal=decimal, wanted=shows_recruitment)
    table = replace(table, date_order=date_order)
    renamed = new_names(table, rename)
    table = rename_columns(table, renamed)
    site = site or site_column(table)
    roles, notes = detect_roles(table, Roles(id, recruiter, coupon, as_list(coupons), degree, date, site, lineage))
    table.refuse_faults([*roles.identifiers(), *degree_parts(table, roles.degree or ""), roles.site])
    book = find_codebook(source, codebook, codebook_language)
    if book and book.carried:  # it lies beside the file, so it has the file's names
        entries = [replace(entry, name=renamed.get(entry.name, entry.name)) for entry in book.entries]
        book = replace(book, entries=entries)
    table = describe_columns(table, book, as_list(multiple), roles.identifiers(), [roles.degree, roles.date])
    table = recode_columns(table, recode)
    if isinstance(missing_values, Mapping):
        raise InputError('missing_values takes a list of codes. For one column, write it like ["age=99"].')
    table = blank_codes(table, as_list(missing_values), spare=roles.identifiers())
    table = define_with_skips(table, roles, define, as_list(skipped_as_no))
    reasons = exclusions(table, eligible, notes)
    counted = np.isin(reasons, ["", SEED])
    if site_sizes and not roles.site:
        raise InputError("--site-sizes needs --site, the column that names each respondent's site.")
    sites = read_sites(table, roles.site, site_sizes) if roles.site else None
    if sites:
        table = with_own_codes(table, roles, sites)
    notes += series_notes(table, roles.degree or "", asked=degree is not None)
    problems = Problems()
    parent, link_notes = link(table, roles, problems, offer_site=not roles.site)
    notes += link_notes
    ranking = id_order(table, roles)
    order = breadth_first(parent, ranking)
    refuse_cycles(table, parent, order, problems)
    with problems.gather():
        table = with_summed_degree(table, roles.degree or "", counted, notes)
        degrees = read_degrees(table, roles.degree or "", counted, notes)
    with problems.gather():
        days = read_dates(table, roles.date, date_order, notes, asked=date is not None) if roles.date else None
    problems.raise_any()

    if days is None:
        roles = replace(roles, date=None)
    forest, rows = grow_forest(parent, order), np.array(order)
    people = Respondents(
        cells=table.take(rows),
        roles=roles,
        forest=forest,
        degree=degrees[rows],
        date=None if days is None else days[rows],
        rank=np.argsort(ranking)[rows],
        excluded=np.full(len(rows), "", dtype=object),
        sites=replace(sites, of=sites.of[rows]) if sites else None,
    )
    if (reasons != "").any():
        people = people.excluding(reasons[rows])
    notes += recruitment_notes(people)
    return Survey(people, (Note(f"Columns used: {roles.describe()}."), *table.notes, *notes))
