"""`firstprint dashboard`: serve the review pages."""

from typing import Annotated

import typer

from firstprint.cli.options import ConfigOption, WarehouseOption, settings_from
from firstprint.cli.output import messages, results


def dashboard(
    port: Annotated[
        int | None, typer.Option(metavar="N", help="The port, instead of 8640. 0 picks a free one.")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="The address, instead of 127.0.0.1. Needs a sign-in proxy."),
    ] = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Serve the review dashboard, and print its link.

    Example: firstprint dashboard --port 8640
    """
    from firstprint.warehouse.store import Warehouse
    from firstprint.web.access import Access
    from firstprint.web.app import create_app
    from firstprint.web.server import address, listen, server
    from firstprint.web.warming import kept_warm

    settings = settings_from(config, warehouse=warehouse, dashboard_port=port, dashboard_host=host)
    store = Warehouse(settings.warehouse)
    with listen(settings) as listener:
        store.require()
        home = f"{address(listener)}/"

        def announce(token: str) -> None:
            messages.print(f"A browser signed in. For another, use {home}?token={token}", soft_wrap=True)

        access = Access(settings, announce)
        app = create_app(store, access, settings)
        with kept_warm(app.state.snapshots):
            if access.token:
                results.print(f"{home}?token={access.token}", soft_wrap=True)
                messages.print("Open this link. It works once, and signs that browser in. Ctrl+C stops.")
            else:
                results.print(home)
                messages.print(f"Answering only the proxy, which names people in {settings.identity_header}.")
            server(app).run([listener])
