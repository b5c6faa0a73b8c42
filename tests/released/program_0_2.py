"""A program written for release 0.2 (6227f57). Never change what it calls.

Run in an empty folder, it writes tables.json.gz: every table that it was given, with its columns in order.
0.2-tables.json.gz is what the release wrote.
"""

import contextlib
import gzip
import io
import json
import shutil
from pathlib import Path

import pandas as pd

import hiddenpop as hp
from hiddenpop.cli.main import main

HERE = Path(__file__).parent
TEAMS = HERE.parent / "cases" / "teams"
HIV = {"positive": "hiv == 'positive'"}
ACTS = {"partners": "partners", "acts": ["p1_acts", "p2_acts", "p3_acts"], "replicates": 100}
COMMANDS = {
    "check": [],
    "estimate": ["hiv", "age", "--by", "region"],
    "compare": ["hiv", "--by", "education"],
    "diagnose": ["hiv"],
    "weights": [],
    "clean": ["--age", "age"],
    "cascade": ["--positive", HIV["positive"], "--aware", "self_status == 'positive'", "--treated", "on_art == 'yes'"],
    "regress": ["hiv ~ age + region"],
    "sensitivity": ["hiv"],
}


def functions():
    survey = hp.read_survey("survey.csv", define={"over_25": "age > 25"})
    yield "survey", survey.table
    cleaning = hp.clean(survey, age="age", minutes="minutes")
    results = [
        cleaning,
        hp.compare_samples(cleaning, ["hiv"]),
        hp.estimate(survey, ["hiv", "age"], by="over_25", quantiles=[0.5], population_size=30000),
        hp.compare(survey, "hiv", by="region"),
        hp.weights(survey),
        hp.diagnose(survey, ["hiv", "age"]),
        hp.cascade(
            survey, **HIV, aware="self_status == 'positive'", treated="on_art == 'yes'", viral_load="viral_load"
        ),
        hp.indicators(survey, questions={"hiv_positive": HIV["positive"]}, age="age"),
        hp.incidence(survey, **HIV, recent="recency == 'recent'", mdri=130, frr=0.002, mdri_rse=0.05, frr_rse=0.25),
        hp.trend([survey, hp.read_survey(pd.read_csv("survey.csv")[:500])], variables=["hiv"], years=[2020, 2024]),
        hp.regress(survey, "hiv ~ age + tested", family="poisson"),
        hp.acts(survey, **ACTS),
        hp.r0(survey, **ACTS),
        hp.mixing("dyads.csv", pair=[("index_age", "partner_age")], bins={"age": [25]}, replicates=100),
        hp.egos("survey.csv", partners="partners", attributes=["age"]),
        hp.sensitivity(survey, "hiv"),
        hp.age_bias(survey, "hiv"),
        hp.size(survey, multiplier={"tested": 9000}, capture=[900, 800, 25]),
        hp.plan(runs=20, sample_size=200),
    ]
    for result in results:
        yield result.method, result.table
        yield from ((f"{result.method}: {name}", table) for name, table in result.details.items())


def commands():
    for command, arguments in COMMANDS.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([command, "survey.csv", *arguments, "--format", "csv"])
        yield f"hiddenpop {command}", pd.read_csv(io.StringIO(printed.getvalue()))


def studies():
    for name, study in {"demo": "study.toml", **{t: TEAMS / t / "released.toml" for t in ("redcap", "kobo")}}.items():
        files = hp.analyze(study, out=name).files
        yield from ((f"{name}: {file}", pd.read_csv(path)) for file, path in files.items() if file.endswith(".csv"))
        sheets = pd.read_excel(files["results.xlsx"], sheet_name=None, engine="calamine")
        yield from ((f"{name}: sheet {sheet}", table) for sheet, table in sheets.items())


def tables():
    """Of a long table, only the first rows."""
    shutil.unpack_archive(HERE / "0.2-study.zip")
    given = (*functions(), *commands(), *studies())
    return {
        name: json.loads(table[:150].to_json(orient="split", index=False, double_precision=7)) for name, table in given
    }


if __name__ == "__main__":
    Path("tables.json.gz").write_bytes(gzip.compress(json.dumps(tables()).encode(), mtime=0))
