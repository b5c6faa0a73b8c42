"""Run a study of a simulated survey, and audit what it publishes."""

import io
import re

import numpy as np
import pandas as pd
import tomli_w

from outsider import claims, knowledge, reading
from outsider.audit import audit
from outsider.simulated import with_design

DESIGNS = ("recruitment", "venues", "clusters", "weighted", "plain")


def write_study(folder, survey, sizes=None, by_age=False, design="recruitment", also=(), **estimates):
    table, keys, visits, _ = with_design(survey, design)
    table.to_csv(folder / "survey.csv", index=False)
    if visits is not None:
        visits.to_csv(folder / "visits.csv", index=False)
    study = {
        "survey": {"file": "survey.csv", **keys, **({"site": "city", "site_sizes": sizes} if sizes else {})},
        "estimates": {
            "variables": ["q102_educ", "q305_inject_ever", "q306_shared_needle"],
            **({"estimator": "rds2"} if design == "recruitment" else {}),
            **({"by": "q101_age", "bins": {"q101_age": [25]}} if by_age else {}),
            **estimates,
        },
        "cascade": {
            "positive": "hiv_result == 1",
            "aware": "q403_self_status == 1",
            "treated": "q404_on_art == 1",
            "viral_load": "vl_copies",
            **({"size": {site: [size, 0.8 * size, 1.25 * size] for site, size in sizes.items()}} if sizes else {}),
        },
        "indicators": {"questions": {"hiv_positive": "hiv_result == 1", "syphilis_positive": "syph_result == 1"}},
        "report": {"also": list(also), "names": {"q101_age": "Age"}},
    }
    if survey.q403_self_status.notna().all():  # an indicator and the cascade treat a missing answer differently
        study["indicators"]["questions"]["on_art"] = "q403_self_status == 1 and q404_on_art == 1"
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def audited(said, survey, sizes=None, by_age=False, design="recruitment", dominant=0.05):
    topics = {
        "hiv": knowledge.hiv(survey),
        "education": knowledge.question(survey, "q102_educ"),
        "syphilis": knowledge.question(survey, "syph_result", "(?i)syphilis"),
        "injecting": knowledge.nested(survey, "q305_inject_ever", "q306_shared_needle"),
    }
    log = knowledge.enrolment_log(survey, sizes, by_age, with_design(survey, design)[3])
    # A follow-up that hardly anyone skipped is pooled as if all were asked, which is not linear in the answers.
    unseen = [claim for claim in said if claim.name.startswith("q306") and "among" not in claim.name]
    said = [claim for claim in said if not (sizes and claim in unseen and not claim.group.startswith(tuple(sizes)))]
    findings = audit(said, log, topics, sizes, widths=dominant if design == "weighted" else None)
    assert (findings.unread, findings.misread) == ([], []), (design, findings.unread[:3], findings.misread[:3])
    return findings


def claims_in(files):
    """Every other file is first shown to hold nothing beyond these two."""
    assert all(
        re.fullmatch(r"(report|summary)\.(html|docx)|figure-\d+\.svg|figures\.csv|unaids\.xlsx", name) for name in files
    )
    table = pd.read_csv(io.BytesIO(files["figures.csv"]))
    figures = table[["estimate", "lower", "upper"]].to_numpy(float)
    known = {*(100 * figures).round(6).ravel(), *figures.ravel(), *table.respondents.astype(float), 95, 90, 86}
    cells = [
        cell for cell in reading.page_cells(files["report.html"]) if not re.search("The sample|STROBE", cell.headings)
    ]
    assert {float(number) for cell in cells for number in reading.numbers(cell.text.replace(",", ""))} <= known
    for name in ("report", "summary"):
        page = files[f"{name}.html"]
        assert reading.percentages(reading.text_outside_tables(page)) <= known
        for svg in filter(reading.tick_percentages, reading.embedded_figures(page)):
            drawn, precision = reading.drawn_percentages(svg)
            grid = np.arange(12) * reading.tick_percentages(svg)[1] / 2  # on a phone, every other line has a label
            marks = [*(each for each in known if each == each), *grid, 0, 100]
            assert np.abs(drawn[:, None] - marks).min(axis=1).max() < precision < 0.25, name
        if f"{name}.docx" in files:
            in_word = [
                cell[1:] for cell in reading.word_cells(files[f"{name}.docx"]) if not cell.headings.startswith(" |")
            ]
            assert in_word == [cell[1:] for cell in reading.page_cells(page)]
    assert {content for name, content in files.items() if name.endswith(".svg")} <= set(
        reading.embedded_figures(files["report.html"])
    )
    return [*claims.of_figures(files["figures.csv"]), *claims.of_unaids_sheet(files["unaids.xlsx"])]
