"""`hiddenpop plan`."""

from typing import Any

import hiddenpop as hp
from hiddenpop.cli.flags import PRINTING, REPORT_FILE, flags, take
from hiddenpop.cli.printing import Printer, save_table
from hiddenpop.cli.running import input_files, write_report
from hiddenpop.methods.planning.options import OWN_NETWORK, PLAN
from hiddenpop.options.option import FILE, Option


@flags(
    *PLAN.options, *OWN_NETWORK, Option("out", FILE, "Also save the table as .csv or .xlsx."), REPORT_FILE, *PRINTING
)
def command(**options: Any) -> None:
    """Simulate a survey's design, and find the sample size needed."""
    printer, report, out = Printer.take(options), take(options, [REPORT_FILE]), options.pop("out", None)
    inputs = input_files(None, options)
    result = hp.plan(**options)
    printer.print(result)
    write_report(result, None, report, inputs)
    if out:
        save_table(result.table, out, inputs)
