"""The commands for cleaning, regression and partnership data."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiddenpop as hp
from hiddenpop.cli.flags import FILE, INTERVAL, KINDS, LINKS, READING, SAMPLE, Flag, flags, take
from hiddenpop.cli.printing import Printer, print_notes, save_table, say
from hiddenpop.cli.surveys import ESTIMATION, SurveyFile, run_on_survey
from hiddenpop.spellings import names, numbers, pairs

_CLEANING = {
    "age": Flag("COL", "Column of age."),
    "min_age": Flag("X", "Younger respondents are excluded. Default: 18.", float),
    "answers": Flag("A,B", "A questionnaire with none of these answered is empty.", parse=names),
    "contacts": Flag("A,B", "Columns of contacts. A repeat of an earlier one is excluded.", parse=names),
    "exclude": Flag("CONDITION", "Also exclude those who meet it, such as \"city == 'abroad'\".", parse=list),
    "ip": Flag("COL", "Column of IP codes. The strict sample excludes repeats."),
    "exclude_strict": Flag("CONDITION", "A condition for the strict sample.", parse=list),
    "minutes": Flag("COL|START,END", "Time taken. The extreme sample excludes the hurried.", parse=names),
    "min_minutes": Flag("X", "Less is hurried. Default: 3.", float),
    "exclude_extreme": Flag("CONDITION", "A condition for the extreme sample.", parse=list),
    "sample": Flag("cleaned|strict|extreme", "The sample that --out saves. Default: cleaned."),
}
_PARTNERS = Flag("COL", "Column of the number of partners.")
_ACTS = Flag("A,B,C", "Columns of the acts with each recent partner.", parse=names)


@flags(
    *ESTIMATION,
    "format",
    "table",
    *READING,
    **_CLEANING,
    out=Flag("FILE", "Save the survey with its exclusions marked.", Path),
)
def clean(
    path: SurveyFile,
    variables: Annotated[
        list[str] | None, typer.Argument(metavar="[VAR]...", help="Compare the samples on these.")
    ] = None,
    **options: Any,
) -> None:
    """Apply cleaning rules, and compare stricter samples."""
    printer, out = Printer.take(options), options.pop("out", None)
    survey = hp.read_survey(path, **take(options, READING))
    cleaning = hp.clean(survey, **take(options, ("seeds", *_CLEANING)))
    print_notes(survey.notes)
    if variables:
        print_notes(cleaning.notes)
        for step in cleaning.table.itertuples():
            say(f"{step.sample}: {step.rule} excluded {step.excluded:,}, leaving {step.remaining:,}.", aside=True)
    printer.print(hp.compare_samples(cleaning, variables, **options) if variables else cleaning, also=["differences"])
    if out:
        from hiddenpop.survey.survey import EXCLUDED_COLUMN

        save_table(survey.data.assign(**{EXCLUDED_COLUMN: cleaning.survey.table.excluded}), out, inputs=[path])


@flags(
    *SAMPLE,
    "confidence",
    *KINDS,
    "format",
    "table",
    *READING,
    family=Flag("logistic|poisson|linear", "Default: logistic for two values, else linear."),
    exposure=Flag("COL", "Time at risk, for a Poisson model."),
    reference=Flag("COL=LEVEL", "Reference levels. Default: the first.", parse=pairs),
    candidates=Flag(
        "A,B|none",
        "Add these if tied to network size. Default: all with few categories.",
        parse=lambda texts: [] if texts == ["none"] else names(texts),
    ),
    weighted=Flag("", "Use survey weights.", bool),
    errors=Flag("model|robust|tree", "Standard errors. tree allows for dependence within trees."),
)
def regress(
    path: SurveyFile,
    formula: Annotated[str, typer.Argument(metavar="FORMULA", help='Such as "hiv ~ age + city".')],
    **options: Any,
) -> None:
    """Fit a logistic, Poisson or linear regression."""
    run_on_survey(hp.regress, path, formula, **options)


@flags(
    *SAMPLE,
    *INTERVAL,
    "bins",
    "format",
    "table",
    *READING,
    partners=_PARTNERS.required(),
    acts=_ACTS.required(),
    types=Flag("A,B,C", "Columns of each recent partner's type.", parse=names),
    traits=Flag("A,B", "Respondents' traits to share the acts by.", parse=names),
)
def acts(path: SurveyFile, **options: Any) -> None:
    """Describe numbers of partners and acts."""
    run_on_survey(hp.acts, path, also=["shares"], **options)


@flags(
    *SAMPLE,
    *INTERVAL,
    "format",
    "table",
    *READING,
    partners=_PARTNERS.required(),
    acts=_ACTS.required(),
    per_act=Flag("P,P", "Risks of transmission per act. Default: 0.006,0.014,0.05.", parse=numbers),
    protect=Flag("P,P", "Shares of people to protect, at random and by activity.", parse=numbers),
)
def r0(path: SurveyFile, **options: Any) -> None:
    """Estimate R0 from partners and acts."""
    run_on_survey(hp.r0, path, also=["threshold", "protection"], **options)


@flags(
    "by",
    "confidence",
    "random_seed",
    "categorical",
    "bins",
    "format",
    "table",
    *LINKS,
    *FILE,
    pair=Flag(
        "COL,COL",
        "The index person's and the partner's column. Repeat for more.",
        parse=lambda texts: [names([text]) for text in texts],
    ),
    cluster=Flag("COL", "Column that identifies the index person."),
    attributes=Flag("A,B", "For a table of people linked by coupons: the columns to compare.", parse=names),
    exclude=Flag("CONDITION", 'Leave out dyads, such as "index_sex == partner_sex".', parse=list),
    replicates=Flag("N", "Resamples. Default: 1000.", int),
)
def mixing(
    path: Annotated[Path, typer.Argument(metavar="DYADS", help="A table of dyads, or of people.")], **options: Any
) -> None:
    """Measure how alike partners are, by Newman's r."""
    Printer.take(options).print(hp.mixing(path, **options))


@flags(
    "define",
    "date",
    "date_order",
    *KINDS,
    "format",
    "table",
    *FILE,
    partner_file=Flag("FILE", "A table with a row for each partner.", Path),
    id=Flag("COL", "The column that joins the two tables."),
    slots=Flag("A,B", "Stems of the partner slots: age for age1, age2. Default: detected.", parse=names),
    node_type=Flag("NAME", "Which nodes of a Network Canvas export are partners."),
    partners=_PARTNERS,
    by=Flag("A,B", "Columns of groups. Several show whether the definition matters.", parse=names),
    variables=Flag("A,B", "Respondents' columns to describe. Default: all that are safe.", parse=names),
    attributes=Flag("A,B", "Partners' columns to describe. Default: all that are safe.", parse=names),
    dont_know=Flag("CODE,CODE", 'Codes that mean "don\'t know".', parse=names),
    partner_age=Flag("COL", "Partner's age, for the inverse-variance mean."),
    first_sex=Flag("COL", "First sex with the partner: a date, or time ago."),
    last_sex=Flag("COL", "Last sex with the partner."),
    time_unit=Flag("days|weeks|months", "Unit of times ago. Default: days."),
)
def egos(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A table of respondents, or a Network Canvas export.")],
    **options: Any,
) -> None:
    """Describe respondents' partners and concurrency, by group."""
    Printer.take(options).print(hp.egos(path, **options), also=["definitions"])


COMMANDS = (clean, regress, acts, r0, mixing, egos)
