"""`hiddenpop cascade`."""

from typing import Any

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORTING, flags
from hiddenpop.cli.running import SurveyFile, run_on_survey
from hiddenpop.methods.cascade.options import CASCADE
from hiddenpop.options.reading import READING


@flags(*CASCADE.options, *REPORTING, *PRINTING, *READING)
def command(path: SurveyFile, **options: Any) -> None:
    """Estimate the 95-95-95 cascade: aware, treated and suppressed."""
    run_on_survey(hp.cascade, path, also=["numbers"], **options)
