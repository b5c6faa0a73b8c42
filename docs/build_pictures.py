"""Draw the manual's pictures. It needs Chromium. Run it after a change to the reports."""

import io
import re
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import hiddenpop as hp

DOCS = Path(__file__).parent
WIDTH, HEIGHT = 760, 770


def save(image: Image.Image, name: str) -> None:
    image.convert("RGB").quantize(128).save(DOCS / name, optimize=True)


def tutorial_report(folder: Path) -> Path:
    study = re.findall(r"```toml\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL)[0]
    (hp.practice(folder) / "study.toml").write_text(study)
    return hp.analyze(folder / "study.toml", out=folder / "results").files["report.html"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        page.goto(tutorial_report(Path(scratch)).as_uri())
        both = Image.new("RGB", (2 * WIDTH + 4, HEIGHT), "lightgrey")
        both.paste(Image.open(io.BytesIO(page.screenshot())))
        page.evaluate("document.getElementById('cascade').scrollIntoView()")
        both.paste(Image.open(io.BytesIO(page.screenshot())), (WIDTH + 4, 0))
        save(both, "report.png")
        save(Image.open(io.BytesIO(page.locator("#cascade ~ figure").first.screenshot())), "cascade.png")
        hp.plot(hp.impact_optimise("guyana", out=Path(scratch, "advice"))).savefig(drawn := io.BytesIO(), dpi=110)
        save(Image.open(drawn), "budget.png")
