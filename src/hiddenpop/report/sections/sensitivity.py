"""An estimate under each assumed unevenness of recruitment."""

from __future__ import annotations

from hiddenpop.methods.sensitivity.scenarios import tipping_sentence
from hiddenpop.report.blocks import Section
from hiddenpop.report.figures.sensitivity import plot_sensitivity
from hiddenpop.report.figures.style import embed
from hiddenpop.report.methods_text import Citations
from hiddenpop.report.presentation import Presentation
from hiddenpop.report.words import percent, with_limits
from hiddenpop.results import Result


def section(result: Result, show: Presentation, cite: Citations) -> Section:
    settings, part = result.settings, Section("If recruitment was uneven")
    variable, site, tipping = settings["variable"], settings["site"], result.details["tipping"]
    trait = f"{show.name(variable)} ({show.label(variable, settings['level'])})"
    names = {group: show.label(site, group) if group else "All sites" if site else "" for group in tipping.group}
    part.text(
        f"The estimates assume that the trait, here {trait}, does not affect who is recruited. It may: people in care "
        "can be easier to reach, and people who fear a test can stay away. No interval allows for that, and the survey "
        "cannot measure it. Read off the estimate at the factor that you believe."
    )
    part.figure(embed(plot_sensitivity(result, trait, names)), f"{trait} against the assumed unevenness of recruitment")
    grid = [["Times as likely to be recruited", trait]]
    for _, row in tipping.iterrows():
        rows, name = result.table[result.table.group == row.group], names[row.group]
        grid += [[name]] if name else []
        grid += [[f"{r.factor:g}", with_limits(percent, r.estimate, r.lower, r.upper)] for r in rows.itertuples()]
        first, last = rows.iloc[0], rows.iloc[-1]
        where, tips = f"{name}: " if name else "", tipping_sentence(row, settings["threshold"])
        if tips:
            part.text(where + tips)
        if not row.group or "" not in names:
            other_end = f", and {percent(last.estimate)} if {last.factor:g} times" if len(rows) > 1 else ""
            part.findings.append(
                f"{where}{trait} would be {percent(first.estimate)} if people with the trait were {first.factor:g} "
                f"times as likely as others to be recruited{other_end}."
            )
    part.grid(grid)
    part.methods = (
        f"To gauge differential recruitment, we supposed that recruiters chose contacts with the trait, {trait}, "
        f"{min(settings['factors']):g} to {max(settings['factors']):g} times as readily as others, and corrected its "
        f"odds with a Markov model of recruitment {cite('heckathorn2002')} that allows for the observed homophily."
    )
    return part


plot = plot_sensitivity
