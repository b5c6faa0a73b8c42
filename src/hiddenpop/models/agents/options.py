"""The options of `agents_run` and `agents_calibrate`."""

from hiddenpop.options.option import FILE, INTEGER, TEXT, Kind, Option
from hiddenpop.spellings import pairs

_VALUES = Kind(dict[str, float], "NAME=VALUE", lambda texts: {name: float(text) for name, text in pairs(texts).items()})

RUNS = Option("runs", INTEGER, "Parameter sets to draw.", default=20_000)  # as in Johnson and others (2018)
METHOD = Option(
    "method",
    TEXT,
    "adaptive learns where to look, and needs about 2500 runs. paper keeps the best of single runs.",
    default="paper",
    choices=("paper", "adaptive"),
)
RERUNS = Option("reruns", INTEGER, "Fresh seeds for each of the best.", default=2)

_MODEL = (
    Option("agents", INTEGER, "People at the start. By default, the tables' 20000."),
    Option("set", _VALUES, "Change a parameter."),
)
AGENTS_RUN = (*_MODEL, Option("end_year", INTEGER, "The last year. By default, the tables' 2015.", metavar="YEAR"))
AGENTS_CALIBRATE = (
    *_MODEL,
    METHOD,
    RUNS,
    Option(
        "best", INTEGER, "Sets to keep. By default 100, or a fifth of the runs if fewer; adaptive keeps 40 or more."
    ),
    RERUNS,
    Option("surveys", FILE, "Your own survey table."),
    Option("workers", INTEGER, "Cores to use. By default, all."),
    Option("scheduler", TEXT, "Run on a Dask cluster.", metavar="ADDRESS"),
)
