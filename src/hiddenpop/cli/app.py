"""The command that opens the workbench."""

import threading
import webbrowser
from typing import Any

from hiddenpop.cli.flags import Flag, flags
from hiddenpop.cli.printing import say


@flags(port=Flag("N", "Default: any that is free.", int), no_browser=Flag("", "Only print the address.", bool))
def app(**options: Any) -> None:
    """Open the point-and-click workbench in your browser."""
    from hiddenpop.workbench.server import serve

    quiet = options.pop("no_browser", False)

    def announce(address: str) -> None:
        say(f"The workbench is at {address}\nLeave this window open. Ctrl+C stops it, and forgets the data.")
        if not quiet:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(announce, **options)
