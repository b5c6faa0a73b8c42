"""`hiddenpop incidence`."""

from typing import Any

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORT_FILE, flags
from hiddenpop.cli.running import SurveyFile, run_on_survey
from hiddenpop.methods.incidence.options import INCIDENCE
from hiddenpop.options.reading import READING


@flags(*INCIDENCE.options, REPORT_FILE, *PRINTING, *READING)
def command(path: SurveyFile, **options: Any) -> None:
    """Estimate yearly HIV incidence from a recency assay."""
    run_on_survey(hp.incidence, path, **options)
