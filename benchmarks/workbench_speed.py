"""From choosing a file of about 1,000 rows to its report, in Chromium, with a newly started workbench."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import time

from measure import show
from playwright.sync_api import sync_playwright

from hiddenpop.files.write import csv_bytes
from hiddenpop.study.demo.survey import simulate_study

survey, call = simulate_study(1)[0], [sys.executable, "-m", "hiddenpop", "app", "--no-browser"]
with subprocess.Popen(call, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
    try:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(re.search(r"http\S+", server.stdout.readline())[0])
        start = time.perf_counter()
        page.set_input_files("#survey", {"name": "survey.csv", "mimeType": "text/csv", "buffer": csv_bytes(survey)})
        page.get_by_role("button", name="Run the analysis").click()
        page.frame_locator("#survey-results iframe").locator("h1").wait_for()
        show(f"The workbench, from a file of {len(survey):,} rows to its report", time.perf_counter() - start, "s", 10)
    finally:
        server.terminate()
