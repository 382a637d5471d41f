import subprocess
import sys

import pytest

from firstprint.cli import main
from tests.job.days import DAY, simulate

pytestmark = pytest.mark.xdist_group("night")  # shares its slow imports


@pytest.fixture
def firstprint(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["firstprint", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capfd.readouterr()

    return invoke


def test_help_loads_no_heavy_library():
    heavy = {"duckdb", "numpy", "polars", "prefect", "pydantic"}
    script = f"import sys, firstprint.cli; print({heavy} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout == b"set()\n"
    )


def test_each_way_that_a_run_ends_has_its_exit_status(firstprint, tmp_path):
    simulate(tmp_path / "archive", series=100)
    run = ("run", "--direct", "--archive", "archive", "--date")
    status, shown, logs = firstprint(*run, DAY)
    assert status == 0
    assert all(part in shown for part in ("deviates", "cases", "Next:", "firstprint explain SIM"))
    assert "step=load" in logs
    assert firstprint(*run, DAY, "--fail-on", "high")[0] == 3
    assert firstprint(*run, "2016-08-16")[0] == 75
    assert firstprint(*run, "2016-07-04")[:2] == (
        0,
        "2016-07-04 is not a trading day, so there is nothing to judge.\n",
    )
    assert firstprint(*run, DAY, "--set", "nbbo_lag")[0] == 2
    assert firstprint(*run, "yesterday")[0] == 2
    assert firstprint(*run, DAY, "--rulebook", "absent.toml")[0] == 1

    status, _, said = firstprint("demo", "--warehouse", "warehouse")
    assert (status, "holds other runs" in said) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("run", "--date", DAY, "--date=2016-08-16"), "--date is given 2 times"),
        (("run", "--force", "--force"), "--force is given 2 times"),
        (("review", "close", "X", "--reason", "a", "--reason", "b"), "--reason is given 2 times"),
        (("run", "--set", "nbbo_lag=1ms", "--set", "nbbo_lag=2ms"), "nbbo_lag is given twice"),
        (("run", "--archive", "a", "--set", "archive=b"), "archive is given twice"),
        (
            ("run", "--reason", "--reason", "--set", "shards=1", "--set", "nbbo_lag=1ms"),
            "No archive is named",
        ),
    ],
)
def test_a_flag_that_would_be_dropped_is_a_usage_error(firstprint, arguments, said):
    status, _, error = firstprint(*arguments)
    assert (status, said in error) == (2, True)


def test_an_unexpected_fault_is_a_message_and_not_a_traceback(firstprint, monkeypatch):
    monkeypatch.setattr("firstprint.settings.load_settings", lambda *_: {}["key"])
    status, _, said = firstprint("verify")
    assert (status, "failed unexpectedly with KeyError" in said) == (1, True)
