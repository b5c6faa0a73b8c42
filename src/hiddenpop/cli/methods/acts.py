"""`hiddenpop acts`."""

from typing import Any

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, flags
from hiddenpop.cli.running import SurveyFile, run_on_survey
from hiddenpop.methods.partners.options import ACTS
from hiddenpop.options.reading import READING


@flags(*ACTS.options, *PRINTING, *READING)
def command(path: SurveyFile, **options: Any) -> None:
    """Describe numbers of partners and acts."""
    run_on_survey(hp.acts, path, also=["shares"], **options)
