"""The command that serves the live page."""

import threading
import webbrowser
from contextlib import suppress

from typer import Option

from gnss_fe import console
from gnss_fe.cli.output import Input, option, show


def explore(
    source: Input,
    design: str | None = option("NAME", "The design to start with.  [default: the first]"),
    no_browser: bool = Option(False, "--no-browser", help="Only print the page's address."),
    port: int = option("N", "The port to listen on; 0 takes any free one.", default=0, min=0, max=65535),
) -> None:
    """Open a live page, with a slider for each parameter."""
    from gnss_fe.explore.server import Server
    from gnss_fe.explore.session import Session

    with Server(Session(source, design), port) as server, suppress(KeyboardInterrupt):
        show(server.url)
        console.tell("note", "The page is served at that address until you press Ctrl-C.")
        if not no_browser:  # a browser that runs in the terminal would not return
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
