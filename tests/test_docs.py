"""The manual's commands and examples run as written."""

import re
import shlex

import pytest
from pages import manual_blocks
from surveys import ROOT


@pytest.mark.parametrize(
    "page",
    [
        "docs/tutorial.md",
        "docs/denominators.md",
        "docs/indicators.md",
        "docs/partnerships.md",
        "docs/impact.md",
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
def test_commands(run, page):
    commands = "".join(manual_blocks(page, "sh")).replace("\\\n", " ").splitlines()
    assert commands
    if "hiddenpop demo" not in commands[0]:
        run("demo", "--out", "demo")
    for command in commands:
        code, out, err = run(*shlex.split(command)[1:])
        assert (code, bool(out) or "Wrote" in err) == (0, True), f"{command}\n{err}"


def test_the_python_and_study_examples(run, tmp_path):
    run("demo")
    exec(manual_blocks("README.md", "python")[0], {})
    assert (tmp_path / "hiv.png").exists()
    (tmp_path / "hiddenpop-demo" / "mine.toml").write_text(manual_blocks("docs/study.md", "toml")[0])
    assert run("analyze", "hiddenpop-demo/mine.toml", "--out", "mine")[0] == 0
    assert "Living with HIV" in (tmp_path / "mine" / "team-report.html").read_text("utf-8")


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
