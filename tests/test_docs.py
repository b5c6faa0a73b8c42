"""The manual's commands and examples run as written."""

import doctest
import re
import shlex
import shutil
import tomllib

import pandas as pd
import pytest
from pages import manual_blocks
from surveys import ROOT

import hiddenpop as hp
from hiddenpop.study.settings import Study


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return hp.demo(out=tmp_path_factory.mktemp("demo")).files["survey.csv"].parent


def printed(run, page):
    said = ""
    for command in "".join(manual_blocks(page, "sh")).replace("\\\n", " ").splitlines():
        code, out, err = run(*shlex.split(command)[1:])
        assert (code, bool(out) or "Wrote" in err) == (0, True), f"{command}\n{err}"
        said += out + err
    return said


@pytest.mark.parametrize(
    "page",
    [
        "docs/rds-methods.md",
        "docs/denominators.md",
        "docs/indicators.md",
        "docs/partnerships.md",
        "docs/impact.md",
        "docs/budget.md",
        "docs/cleaning-and-regression.md",
        "docs/age-bias.md",
        "docs/cascade.md",
        "docs/incidence.md",
        "docs/reports.md",
        "docs/sensitivity.md",
        "docs/size.md",
        "docs/sspse.md",
        "docs/planning.md",
        "docs/agents.md",
    ],
)
def test_commands(run, page, demo, tmp_path):
    shutil.copytree(demo, tmp_path / "demo")
    assert printed(run, page)


def test_the_meanings_page(run, demo, tmp_path):
    shutil.copytree(demo, tmp_path / "demo")
    (tmp_path / "study.toml").write_text(manual_blocks("docs/meanings.md", "toml")[0])
    assert "self_status: positive" in printed(run, "docs/meanings.md")


def test_the_tutorial_prints_what_it_shows(run, tmp_path):
    (tmp_path / "study.toml").write_text(manual_blocks("docs/tutorial.md", "toml")[0])
    said = " ".join(printed(run, "docs/tutorial.md").split())
    for line in "".join(manual_blocks("docs/tutorial.md", "text")).splitlines():
        assert " ".join(line.split()) in said
    cascade = pd.read_excel(tmp_path / "results/results.xlsx", "cascade", engine="calamine")
    pooled = cascade[cascade.group.isna() & cascade.adjusted & (cascade.basis == "unconditional")]
    assert pooled.estimate.round(2).tolist()[::2] == [0.31, 0.17]


def test_the_venue_survey_is_followed_to_a_report(run, tmp_path):
    (tmp_path / "study.toml").write_text(manual_blocks("docs/designs.md", "toml")[0])
    said = " ".join(printed(run, "docs/designs.md").split())
    assert " ".join(manual_blocks("docs/designs.md", "text")[0].split()) in said
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert "STROBE checklist" in page
    assert not re.search(
        r"Bar \d|Street \d|2025-02|V\d\d\b|recruit", re.sub("<svg.*?</svg>", "", page, flags=re.DOTALL)
    )


def test_the_nation_page(run, tmp_path):
    (tmp_path / "areas.csv").write_text(manual_blocks("docs/extrapolate.md", "csv")[0])
    assert "total predicted" in printed(run, "docs/extrapolate.md")


def test_every_study_key_has_a_valid_example():
    content = tomllib.loads("\n".join(manual_blocks("docs/study-keys.md", "toml")))
    study = Study.model_validate(content)
    assert set(content) == set(Study.model_fields)
    for name, keys in content.items():
        section, keys = (getattr(study, name)[0], keys[0]) if isinstance(keys, list) else (getattr(study, name), keys)
        if isinstance(keys, dict) and not isinstance(section, dict):
            as_in_survey = content["survey"] if name in ("mixing", "egos") else ["sha256"]
            assert set(type(section).model_fields) <= {*keys, *as_in_survey}, name


def test_the_python_and_study_examples(run, demo, tmp_path):
    shutil.copytree(demo, tmp_path / "hiddenpop-demo")
    exec(manual_blocks("README.md", "python")[0], {})
    assert (tmp_path / "hiv.png").exists()
    (tmp_path / "hiddenpop-demo" / "mine.toml").write_text(manual_blocks("docs/study.md", "toml")[0])
    assert run("analyze", "hiddenpop-demo/mine.toml", "--out", "mine")[0] == 0
    assert "Living with HIV" in (tmp_path / "mine" / "team-report.html").read_text("utf-8")


@pytest.mark.parametrize("name", [name for name in hp.__all__ if name.islower()])
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(hp, name).__doc__, {}, name, None, 0)
    assert any(f"hp.{name}(" in step.source for step in example.examples)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed == 0


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"
