"""firstprint verify"""

from firstprint.cli.options import ConfigOption, WarehouseOption, settings_from
from firstprint.cli.output import messages, printable, results
from firstprint.errors import WarehouseError


def verify(warehouse: WarehouseOption = None, config: ConfigOption = None) -> None:
    """Check every stored file's hash and the review log's chain.

    Example: firstprint verify --warehouse /backup/warehouse
    """
    from rich.progress import Progress

    from firstprint.warehouse.store import Warehouse
    from firstprint.warehouse.verify import verify_warehouse

    store = Warehouse(settings_from(config, warehouse=warehouse).warehouse)
    with Progress(console=messages, transient=True, disable=not messages.is_terminal) as progress:
        task = progress.add_task("Checking runs")
        report = verify_warehouse(
            store, lambda done, total: progress.update(task, completed=done, total=total)
        )
    for problem in report.problems:
        results.print(printable(problem), soft_wrap=True)
    checked = f"Runs checked: {report.runs:,}. Stored files: {report.files:,}."
    checked += f" Runs retired: {report.retired:,}." * bool(report.retired)
    if report.problems:
        write_off = (
            " If runs were removed on purpose, record that with firstprint retire --force." * report.lost
        )
        raise WarehouseError(
            f"The warehouse {store.path} is damaged. {checked} Problems: {len(report.problems):,}.",
            "Restore what is named above from a backup, and verify again. Without a backup, "
            f"firstprint run --date DAY --force judges a day again.{write_off} See docs/warehouse.md.",
        )
    results.print(f"The warehouse and its review log are intact. {checked}", soft_wrap=True)
