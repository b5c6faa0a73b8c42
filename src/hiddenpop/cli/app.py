"""The command that opens the workbench."""

import threading
import webbrowser
from typing import Any

from hiddenpop.cli.flags import flags
from hiddenpop.cli.printing import say
from hiddenpop.options.option import INTEGER, SWITCH, Option


@flags(
    Option("port", INTEGER, "By default, any that is free."), Option("no_browser", SWITCH, "Only print the address.")
)
def app(**options: Any) -> None:
    """Open the point-and-click workbench in your browser."""
    from hiddenpop.workbench.server import serve

    quiet = options.pop("no_browser", False)

    def announce(address: str) -> None:
        say(f"The workbench is at {address}\nLeave this window open. Ctrl+C stops it, and forgets the data.")
        if not quiet:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(announce, **options)
