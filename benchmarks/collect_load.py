"""Many simulated respondents at once, on loopback, each asking for a page every two seconds."""

from __future__ import annotations

import argparse
import random
import re
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measure import show

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.web import Study, Visitor

PAUSE, SECONDS = 2.0, 40


class Paced(Visitor):
    """Times each page, with its redirect, and keeps to the pace however slow the last page was."""

    def __init__(self, due: float, pages: list[tuple[float, int, int]]) -> None:
        super().__init__()
        self.due, self.pages = due, pages

    def get(self, url: str, data: bytes | None = None) -> Paced:
        time.sleep(max(self.due - time.monotonic(), 0))
        super().get(url, data)
        self.pages.append((time.monotonic() - self.due, self.status, len(self.source.encode())))
        self.due += PAUSE
        return self


def main(respondents: int) -> None:
    pages: list[tuple[float, int, int]] = []
    with tempfile.TemporaryDirectory() as folder, Study(Path(folder, "study")).init().serving() as study:
        links = study.command("seeds", study.folder, "--count", respondents).split()
        start = time.monotonic() + 1

        def respond(link: str) -> None:
            due = start + random.Random(link).uniform(0, PAUSE)
            while due < start + SECONDS:
                visitor = Paced(due, pages).take_part(link)
                link, due = visitor.links[0], visitor.due

        with ThreadPoolExecutor(respondents) as pool:
            list(pool.map(respond, links))
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{study.server.pid}/status").read_text())
        first = Visitor().get(study.url)
        assets = sum(
            len(Visitor().get(study.url + path).source)
            for path in first.page.xpath("//@src|//link/@href")
            if path[0] == "/"
        )
    seconds, status, size = np.transpose(pages)
    show(f"Errors in {len(pages):,} pages", (status != 200).sum(), "", 0)
    show("Median page", np.median(seconds) * 1000, "ms")
    show("95% of pages are under", np.quantile(seconds, 0.95) * 1000, "ms", 300)
    show("The server's peak memory", int(peak[1]) / 1024, "MB", 500)
    show("The heaviest page, with its style and script", (size.max() + assets) / 1000, "kB", 50)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--respondents", type=int, default=200)
    main(parser.parse_args().respondents)
