"""A warehouse as this release stores it, which every later release must open.

To keep one, once, when a release is made: python -m tests.compatibility.stored
"""

import json
import os
import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from typer.testing import CliRunner

from firstprint.cli import app
from tests.job.days import rows

HERE = Path(__file__).parent


def digest(warehouse, view, columns):
    values = ", ".join(f'"{column}"::VARCHAR' for column in columns)
    lines = f"SELECT [{values}]::VARCHAR AS line FROM {view}"
    return list(
        rows(warehouse, f"SELECT count(*), md5(string_agg(line, '' ORDER BY line)) FROM ({lines})")[0]
    )


def act(name, line, *more, status=0):
    with patch("pwd.getpwuid", lambda _: SimpleNamespace(pw_name=name, pw_dir=".")):
        result = CliRunner().invoke(app, [*line.split(), *more])
    assert result.exit_code == status, (line, result.output, result.exception)


def judge_days():
    """A day to retire, one run twice, one that fails, and a messy one under the Pillar rules."""
    simulate, run = (
        "simulate --archive archive --series 200 --fault-rate 0.2",
        "run --direct --archive archive",
    )
    act("operator", f"{simulate} --quotes-per-series 4 --date 2016-08-15 --to 2016-08-17")
    act("operator", f"{simulate} --date 2024-06-14 --clock-offset 3ms --rule-text in_force")
    Path("archive/2016-08-17/orders.csv").write_text("ts,venue\n")
    act("operator", f"{run} --date 2016-08-15 --to 2016-08-17", status=1)
    act(
        "operator",
        f"{run} --date 2016-08-16 --set checks_off=PRICE_DEVIATION",
        "--reason",
        "A simulated re-run.",
    )
    act("operator", f"{run} --date 2024-06-14 --set rule_text=in_force --set keep_orders=needed")


def review():
    high = (
        "FROM cases WHERE trade_date = '2016-08-16' AND severity = 'high' AND NOT withdrawn ORDER BY case_id"
    )
    (case, _), *_, (_, code) = rows("warehouse", f"SELECT case_id, code {high}")
    Path("engine.log").write_text("A simulated attachment.\n")
    act("reviewer1", f"review attach {case} engine.log")
    act("reviewer1", f"review close {case} --as violation", "-m", "A simulated analysis.")
    act("reviewer2", f"review approve {case}", "-m", "A simulated approval.")
    act(
        "reviewer1",
        f"incident open --code {code} --ticket SIM-1 --owner reviewer1",
        "--title",
        "A simulated fault",
    )
    act("reviewer1", "incident close INC-1 --as violation", "-m", "One simulated cause.")
    act("reviewer2", "incident approve INC-1", "-m", "Agreed.")
    act("operator", "retire --date 2016-08-15 --force --yes", "--reason", "A simulated retirement.")


def keep(name):
    judge_days()
    review()
    listed = "SELECT table_name, list(column_name ORDER BY ordinal_position) FROM information_schema.columns"
    views = rows("warehouse", f"{listed} WHERE table_schema = 'main' GROUP BY ALL ORDER BY 1")
    stored = {view: {"digest": digest("warehouse", view, names), "columns": names} for view, names in views}
    lines = (f" {json.dumps(view)}: {json.dumps(held)}" for view, held in stored.items())
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with tarfile.open(HERE / f"{name}.tar.xz", "x:xz") as packed:
        packed.add("warehouse")


if __name__ == "__main__":
    release = f"release-{version('firstprint')}"
    assert not (HERE / f"{release}.tar.xz").exists(), "What a release stored is never made again."
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        keep(release)
