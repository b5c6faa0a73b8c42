"""Changes between rounds."""

from __future__ import annotations

from functools import partial

import pandas as pd

from hiddenpop.methods.trend.changes import SERIES
from hiddenpop.methods.trend.composition import AGE_GROUP
from hiddenpop.methods.trend.standardising import WORDS
from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.style import embed
from hiddenpop.report.figures.trend import draw_rounds, group_name, main_rows, plot_trend, series_title
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import DASH, joined, number, p_value, percent, with_limits
from hiddenpop.results import Result

_MOST_FINDINGS = 4


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, part = result.settings, Section("Changes between rounds")
    rows = main_rows(result)
    level = f"{100 * settings['confidence']:g}%"
    standard = ""
    if settings["standardise_on"]:
        traits = joined([WORDS[name] for name in settings["standardise_on"]])
        standard = f" Every round is standardised by {traits} to {settings['standardise_to']}."
    part.text(
        f"The rounds of {joined(list(map(str, settings['years'])))} are compared, with {level} intervals. "
        f"A change whose interval includes zero may be chance, though it may also be real.{standard}"
    )
    for year, assumed in settings["published"].items():
        made = f"Where it has no interval, one is assumed with a design effect of {assumed:g}." if assumed else ""
        part.text(f"The round of {year} is a published table, whose intervals are taken as they stand. {made}".strip())
    if len(settings["years"]) - len(settings["published"]) > 1:
        _composition(part, result, show)
    if len(rows):
        figure = draw_rounds(result, rows, show)
        part.figure(embed(figure), "Estimates by round", f"Each round's estimate, with its {level} interval.")
    for (variable, answer), answer_rows in rows.groupby(["variable", "level"], sort=False):
        _tables(part, result, show, answer_rows, series_title(result, show, str(variable), str(answer)))
    part.text("A small p for trend is evidence of a rise or a fall, against no change.", soft=True)
    del part.findings[_MOST_FINDINGS:]
    part.methods = (
        f"Rounds were weighted apart and taken as independent. A change's interval combines the two rounds' limits "
        f"{cite('newcombe1998')}. The test of trend is a two-sided likelihood-ratio test of no change against a "
        f"monotone rise or fall {cite('bartholomew1959')}.{standard}"
    )
    return part


def _composition(part: Section, result: Result, show: Presentation) -> None:
    table = result.details["composition"]
    differing = table[table.differs]
    if differing.empty:
        if checked := [words for name, words in WORDS.items() if table.measure.astype(str).str.contains(name).any()]:
            uncompared = "" if result.settings["age"] else "; ages were not compared"
            part.text(
                f"The people whom the rounds reached do not clearly differ by {' or '.join(checked)}{uncompared}.",
                soft=True,
            )
        return
    unadjusted = [
        name
        for name in WORDS
        if name not in result.settings["standardise_on"] and differing.measure.str.contains(name).any()
    ]
    if unadjusted:
        traits = joined([WORDS[name] for name in unadjusted])
        warning = f"The rounds reached people who differ by {traits}, so a change may come from who took part."
        part.findings.append(warning)
        part.text(warning)
    lines = []
    for row in differing.to_dict("records"):
        text = percent if row["measure"] == AGE_GROUP else number
        site = show.label(result.settings["site"] or "", row["group"])
        label = ": ".join(filter(None, [site, f"{row['measure']} {row['level']}".strip()]))
        lines.append(
            [label, f"{text(row['before'])} in {row['from_year']}", f"{text(row['after'])} in {row['to_year']}"]
        )
    if lines:
        part.grid([["Who was reached", "Earlier", "Later"], *lines])


def _tables(part: Section, result: Result, show: Presentation, rows: pd.DataFrame, title: str) -> None:
    """One answer's estimates by round, and then its changes."""
    share = rows.variable.iloc[0] in result.settings["proportions"]
    text = percent if share else number
    signed = partial(text, signed=True)
    years = result.settings["years"]
    changes = dict(iter(result.details["changes"].groupby(SERIES)))
    tests = result.details["tests"].set_index(SERIES).p_value.to_dict()
    usual = rows.among.iloc[0]
    estimates, moves = [], []
    for key, series in rows.groupby(SERIES, sort=False):
        name = group_name(result, show, series.by.iloc[0], series.group.iloc[0])
        cells = {
            row["year"]: with_limits(text, row["estimate"], row["lower"], row["upper"])
            + (f" of {row['denominator']:,.0f}" if row["denominator"] > 0 else "")
            for row in series.to_dict("records")
        }
        unusual = series.among[series.among != usual].unique()
        label = f"{name} (among {' or '.join(series.among.unique())})" if len(unusual) else name
        estimates.append([label, *(cells.get(year, DASH) for year in years)])
        for change in changes[key].to_dict("records") if key in changes else ():
            ends = (change["from_year"], change["to_year"])
            whole = ends == (series.year.iloc[0], series.year.iloc[-1])
            moved = with_limits(signed, change["change"], change["lower"], change["upper"])
            test = p_value(tests.get(key, float("nan")))
            moves.append([name, f"{ends[0]} to {ends[1]}", moved, test if whole else ""])
            clear = change["lower"] > 0 or change["upper"] < 0
            if whole and (not change["group"] or (clear and change["by"] == result.settings["site"])):
                among = "" if change["among"] == "everyone" else f", among {change['among']}"
                part.findings.append(
                    f"{title} ({name}{among}) changed by {moved}{' points' if share else ''} from {ends[0]} to "
                    f"{ends[1]}{'' if clear else ', which may be chance'}."
                )
    part.heading(title)
    part.text(f"Among: {usual}. Each estimate is followed by its number of respondents.", soft=True)
    part.grid([["Group", *map(str, years)], *estimates])
    if moves:
        part.grid([["Group", "Rounds", "Change, in points" if share else "Change", "p for trend"], *moves])


plot = plot_trend
