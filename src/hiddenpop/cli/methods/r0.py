"""`hiddenpop r0`."""

from typing import Any

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, flags
from hiddenpop.cli.running import SurveyFile, run_on_survey
from hiddenpop.methods.partners.options import R0
from hiddenpop.options.reading import READING


@flags(*R0.options, *PRINTING, *READING)
def command(path: SurveyFile, **options: Any) -> None:
    """Estimate R0 from partners and acts."""
    run_on_survey(hp.r0, path, also=["threshold", "protection"], **options)
