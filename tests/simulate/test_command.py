import pytest
from typer.testing import CliRunner

from firstprint.cli import app
from firstprint.errors import UsageError


def simulate(archive, *flags):
    arguments = ["simulate", "--archive", str(archive), "--series", "20", *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_range_writes_each_trading_day_and_says_what_to_run(tmp_path):
    archive = tmp_path / "my archive"
    result = simulate(archive, "--date", "2016-09-02", "--to", "2016-09-06", "--format", "parquet")

    assert result.exit_code == 0
    assert sorted(path.parent.name for path in archive.glob("*/orders.parquet")) == [
        "2016-09-02",
        "2016-09-06",
    ]
    assert "Simulated 2016-09-06: 20 series" in result.stdout
    assert f"firstprint run --archive '{archive}' --date 2016-09-02 --to 2016-09-06\n" in result.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--date 2016-09-05", "closed on 2016-09-05"), ("--date 2016-09-06 --to 2016-09-02", "is before")],
)
def test_dates_with_no_trading_day_are_wrong_usage(tmp_path, flags, cause):
    with pytest.raises(UsageError, match=cause):
        simulate(tmp_path, *flags.split())


def test_a_clock_flag_makes_the_day_messy(tmp_path):
    result = simulate(tmp_path, "--date", "2016-08-15", "--clock-offset", "-500us", "--fault-rate", "0")

    assert f"Planted faults in 0 of 20 openings: {tmp_path}/planted/2016-08-15.truth.csv" in result.stdout
    refused = simulate(tmp_path, "--date", "2016-08-15", "--clock-step", "soon")
    assert (refused.exit_code, "is not a duration" in refused.stderr) == (2, True)


def test_the_engines_follow_the_text_that_the_run_will_apply(tmp_path):
    def orders(name, *flags):
        said = simulate(tmp_path / name, "--date", "2024-06-14", *flags).stdout
        return (tmp_path / name / "2024-06-14/orders.csv").read_text(), said

    config = tmp_path / "firstprint.toml"
    config.write_text('rule_text = "in_force"')
    (default, hint), (flagged, advice) = orders("default"), orders("flag", "--rule-text", "in_force")

    assert "add --rule-text in_force" in hint
    assert advice.endswith("--date 2024-06-14 --set rule_text=in_force\n")
    assert default != flagged == orders("configured", "--config", str(config))[0]
