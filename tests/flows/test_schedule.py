import json
import os
import re
import signal
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest

from firstprint.market.calendar import last_finished_day
from firstprint.market.clock import NEW_YORK
from firstprint.settings import Settings, load_settings
from firstprint.simulate.day import simulate_day
from tests.flows.days import history
from tests.flows.processes import PATIENCE, ask, eventually, post, stored_bytes
from tests.notify.receivers import TOKEN, webhook

pytestmark = pytest.mark.xdist_group("prefect")
PROJECT = Path(__file__).parents[2]


def test_a_scheduled_run_fires_and_publishes_and_ctrl_c_stops_everything(processes, used_home, tmp_path):
    day = last_finished_day(datetime.now(UTC) - timedelta(minutes=1))
    if day != last_finished_day(datetime.now(UTC) + timedelta(minutes=5)):
        pytest.skip("the market is about to close, which changes the day that is due")
    (tmp_path / "site/archive").mkdir(parents=True)
    simulate_day(tmp_path / "on-its-way", day, series=50, quotes_per_series=5)
    (tmp_path / "site/own.toml").write_text('archive = "archive"\nlog_format = "json"\n')
    with webhook() as hook:
        flags = ("--config", "site/own.toml", "--warehouse", "results", "--cron", "* * * * *", "--port", 0)
        schedule = processes.start(
            "schedule",
            *("firstprint", "schedule", *flags, "--deadline", 0, "--set", f"notify_webhook={hook.url}"),
            PREFECT_RUNNER_POLL_FREQUENCY="2",
        )

        def still_serving():
            assert schedule.poll() is None, processes.errors("schedule")

        link = eventually(
            lambda: still_serving() or re.search(r"(http://127.0.0.1:\d+)\S+", processes.output("schedule"))
        )
        api = f"{link[1]}/api"
        assert httpx.get(
            link[0], headers={"Accept": "text/html"}, follow_redirects=True, timeout=PATIENCE
        ).is_success
        (deployment,) = ask(api, "deployments")
        assert deployment["schedules"][0]["schedule"]["timezone"] == "America/New_York"

        # The run made at the start finds nothing. Only one that the clock starts can then publish.
        eventually(lambda: still_serving() or hook.posts)
        (tmp_path / "on-its-way").replace(tmp_path / "site/archive")
        fired = eventually(
            lambda: (
                still_serving()
                or [run for run in ask(api, "flow_runs") if run["state"]["message"] == f"{day} published"]
            )
        )
        os.killpg(schedule.pid, signal.SIGINT)
        assert schedule.wait(PATIENCE) == 0

    assert fired[0]["auto_scheduled"]
    assert datetime.fromisoformat(fired[0]["expected_start_time"]) <= datetime.now(UTC)
    assert [status for when, status in history(tmp_path / "results") if when == day] == [
        "missing",
        "published",
    ]
    told = [each["status"] for sent in hook.posts for each in sent["days"] if each["trade_date"] == str(day)]
    assert told == ["missing", "published"]
    assert "publish" in {json.loads(line)["step"] for line in processes.errors("schedule").splitlines()}
    assert TOKEN.encode() not in stored_bytes(used_home) + processes.errors("schedule").encode()
    assert processes.hosts() == {"127.0.0.1"}
    eventually(lambda: not processes.running())


def test_a_killed_run_is_announced_and_sigterm_stops_a_waiting_one_quietly(processes, server, tmp_path):
    (tmp_path / "archive").mkdir()
    half_a_day_off = f"0 {(datetime.now(NEW_YORK).hour + 12) % 24} * * *"
    with webhook() as hook:
        schedule = processes.start(
            "schedule",
            *(
                "firstprint",
                "schedule",
                "--archive",
                "archive",
                "--deadline",
                "168h",
                "--cron",
                half_a_day_off,
            ),
            FIRSTPRINT_NOTIFY_WEBHOOK=hook.url,
            PREFECT_API_URL=server,
            PREFECT_RUNNER_POLL_FREQUENCY="1",
        )

        def waits():
            assert schedule.poll() is None, processes.errors("schedule")
            return processes.errors("schedule").count("Waiting until")

        eventually(waits)
        (waiting,) = [process for process in processes.running() if "spawn_main" in str(process.cmdline())]
        waiting.kill()
        eventually(lambda: hook.posts)
        deployment = processes.output("schedule").split("/")[-1].strip()
        post(server, f"deployments/{deployment}/create_flow_run")
        eventually(lambda: waits() == 2)
        schedule.terminate()
        assert schedule.wait(PATIENCE) == 0
    assert [sent["subject"] for sent in hook.posts] == ["firstprint FAILED: the nightly run crashed"]
    runs = ask(server, "flow_runs", deployments={"id": {"any_": [deployment]}})
    assert sorted(run["state_type"] for run in runs) == ["CANCELLED", "CRASHED"]
    assert "Traceback" not in processes.errors("schedule")
    eventually(lambda: not processes.running())


def test_prefect_yaml_deploys_to_a_work_pool(processes, server, tmp_path):
    post(server, "work_pools/", name="firstprint", type="process")
    (tmp_path / "prefect.yaml").write_text((PROJECT / "prefect.yaml").read_text())
    deploy = processes.start(
        "deploy", "prefect", "--no-prompt", "deploy", "--all", PREFECT_API_URL=server, DO_NOT_TRACK="1"
    )
    assert deploy.wait(PATIENCE) == 0, processes.output("deploy") + processes.errors("deploy")
    (deployment,) = ask(server, "deployments", deployments={"name": {"any_": ["nightly"]}})
    schedule = deployment["schedules"][0]["schedule"]
    assert (schedule["cron"], schedule["timezone"]) == (Settings().schedule_cron, "America/New_York")
    assert deployment["work_pool_name"] == "firstprint"
    assert list(deployment["parameter_openapi_schema"]["properties"]) == ["day"]


def test_the_example_settings_are_valid():
    assert load_settings(config=PROJECT / "deploy/firstprint.toml").smtp_host == "mail.example.com"
