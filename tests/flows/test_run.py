import json
import shutil

import pytest
from typer.testing import CliRunner

from firstprint.cli import app
from tests.flows.days import MONDAY, TUESDAY, history, rows_of, spoil
from tests.flows.processes import PATIENCE, ask, eventually, stored_bytes
from tests.notify.receivers import PASSWORD, webhook

pytestmark = pytest.mark.xdist_group("prefect")
READING = {"recognise", "load", "survey", "plan", "sift"}
STEPS = {"find", *READING, "gate", "canary", "sample", "judge", "audit", "publish"}


def run(archive, warehouse, *flags):
    return CliRunner().invoke(
        app, list(map(str, ["run", "--archive", archive, "--warehouse", warehouse, *flags]))
    )


def latest_run(api):
    (flow_run,) = ask(api, "flow_runs", sort="START_TIME_DESC", limit=1)
    return flow_run, {"id": {"any_": [flow_run["id"]]}}


def test_a_run_shows_on_the_server_and_gives_the_rows_of_a_direct_one(api, archive, direct_rows, tmp_path):
    assert run(archive, tmp_path, "--date", MONDAY).exit_code == 0
    assert rows_of(tmp_path) == direct_rows(MONDAY)
    flow_run, its = latest_run(api)
    assert flow_run["state_type"] == "COMPLETED"
    done = {"state": {"type": {"any_": ["COMPLETED"]}}}
    tasks = {f"{step} {MONDAY}" for step in STEPS}
    eventually(
        lambda: {task["name"] for task in ask(api, "task_runs", flow_runs=its, task_runs=done)} == tasks
    )
    eventually(
        lambda: f"day={MONDAY} step=publish Done" in str(ask(api, "logs", logs={"flow_run_id": its["id"]}))
    )
    (artifact,) = ask(api, "artifacts", flow_runs=its)
    assert f"{MONDAY}: published" in artifact["data"]
    assert "| 20160815-" in artifact["data"]


def test_a_failed_day_fails_the_flow_run_and_stops_no_other(api, archive, tmp_path):
    spoil(shutil.copytree(archive, tmp_path / "archive") / str(MONDAY))
    result = run(tmp_path / "archive", tmp_path / "warehouse", "--date", MONDAY, "--to", TUESDAY)
    assert result.exit_code == 1
    assert "Traceback" not in result.output
    assert history(tmp_path / "warehouse") == [(MONDAY, "failed"), (TUESDAY, "published")]
    state = latest_run(api)[0]["state"]
    assert (state["type"], state["message"]) == ("FAILED", f"{MONDAY} failed")


def test_no_credential_reaches_the_server(api, prefect_home, dead_port, tmp_path):
    (tmp_path / "hosts").touch()
    settings = (
        f"sftp_known_hosts={tmp_path}/hosts",
        "fetch_attempts=1",
        f"s3_secret_key={PASSWORD}",
        "log_level=debug",
    )
    archive = f"sftp://job:{PASSWORD}@127.0.0.1:{dead_port}/in"
    result = run(archive, tmp_path / "warehouse", "--date", MONDAY, *(f"--set={each}" for each in settings))
    assert result.exit_code == 1
    its = latest_run(api)[1]
    eventually(lambda: "Nothing published" in str(ask(api, "logs", logs={"flow_run_id": its["id"]})))
    eventually(lambda: "FAILED" in str(ask(api, "task_runs", flow_runs=its)))
    assert f"sftp://127.0.0.1:{dead_port}/in".encode() in stored_bytes(prefect_home)
    assert PASSWORD.encode() not in stored_bytes(prefect_home) + result.output.encode()


def test_a_server_that_is_down_is_announced(api, archive, dead_port, tmp_path):
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    down = {PREFECT_API_URL: f"http://127.0.0.1:{dead_port}/api", PREFECT_CLIENT_MAX_RETRIES: 0}
    with webhook() as hook, temporary_settings(down):
        result = run(archive, tmp_path, "--date", MONDAY, f"--set=notify_webhook={hook.url}")
    assert "does not answer" in str(result.exception)
    assert [post["error"] for post in hook.posts] == [str(result.exception)]


def test_two_runs_at_once_on_temporary_servers_are_quiet_private_and_tidy(
    processes, used_home, archive, direct_rows, tmp_path
):
    command = ("firstprint", "run", "--archive", archive, "--date")
    on_dask = ("--dask", "local", "--set", "dask_workers=1", "--set", "shards=2", "--log-format", "json")
    first = processes.start("dask", *command, MONDAY, *on_dask)
    second = processes.start("missing", *command, "2016-08-17")
    assert (first.wait(PATIENCE), second.wait(PATIENCE)) == (0, 75), processes.errors("dask")
    assert rows_of(tmp_path / "warehouse") == direct_rows(MONDAY)

    logged = [json.loads(line) for line in processes.errors("dask").splitlines()]
    assert {line["level"] for line in logged} == {"info"}
    assert {line["step"] for line in logged if line["run_id"] and line["day"] == str(MONDAY)} == STEPS
    *lines, error, _ = processes.errors("missing").splitlines()
    assert all("step=" in line for line in lines[1:]), lines
    assert error.startswith("Error: 2016-08-17: The archive")

    assert processes.hosts() == {"127.0.0.1"}
    eventually(lambda: not processes.running())
