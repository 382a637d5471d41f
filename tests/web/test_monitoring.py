"""The health route, the metrics, and the proxy that deploy/ puts in front of them."""

import os
import shutil
import socket
import ssl
import subprocess
import time
import tomllib
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from firstprint.market.calendar import last_finished_day
from firstprint.settings.dashboard import DashboardSettings
from tests.notify.receivers import certificate
from tests.review.staging import HIGH, exception, opening, publish
from tests.warehouse.runs import query
from tests.web.serving import HEADER, form_token, plain_client, serving

DEPLOY = Path(__file__).parents[2] / "deploy"


def gauges(client):
    samples = [
        s for family in text_string_to_metric_families(client.get("/metrics").text) for s in family.samples
    ]
    assert not any(sample.labels for sample in samples)
    return {sample.name.removeprefix("firstprint_"): sample.value for sample in samples}


def test_monitoring_needs_no_sign_in_follows_the_warehouse_and_tells_no_finding(tmp_path):
    store = publish(tmp_path / "warehouse", [exception()])
    with serving(store) as (home, _), plain_client(home) as client:
        assert client.get("/").status_code == 403
        assert client.get("/healthz").json()["published"] is False
        assert gauges(client)["due_night_published"] == 0
        assert not any(
            word in client.get("/metrics").text for word in ("ABC", "FIRM1", "deviat", str(tmp_path))
        )
        publish(store.path, day=last_finished_day(), openings=[opening(verdict="unverifiable")])
        now = gauges(client)
        assert (now["due_night_published"], now["last_night_judged"], now["last_night_unverifiable"]) == (
            1,
            1,
            1,
        )
        shutil.rmtree(store.path)
        broken = client.get("/healthz")
        assert (broken.status_code, str(tmp_path) in broken.text) == (503, False)
        assert gauges(client) == {"warehouse_readable": 0, "due_night_published": 0}


@contextmanager
def nginx(folder, dashboard):
    """The shipped configuration, with only its addresses and files moved."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("nginx is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    certificate(folder / "tls.pem")
    (folder / "htpasswd").write_text("reviewer1:{PLAIN}one\nvisitor:{PLAIN}two\n")
    site = (DEPLOY / "firstprint.nginx.conf").read_text()
    for shipped, here in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:8640": dashboard,
        "/etc/firstprint/tls/certificate.pem": folder / "tls.pem",
        "/etc/firstprint/tls/key.pem": folder / "tls.pem",
        "/etc/firstprint/htpasswd": folder / "htpasswd",
    }.items():
        assert shipped in site
        site = site.replace(shipped, str(here))
    spools = "".join(
        f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    frame = f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}"
    (folder / "nginx.conf").write_text(f"{frame} http {{ {spools}\n{site} }}")
    with subprocess.Popen([program, "-p", folder, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            while process.poll() is None:
                with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.02)
            yield f"https://127.0.0.1:{port}", ssl.create_default_context(cafile=folder / "tls.pem")
        finally:
            process.terminate()


def test_the_shipped_proxy_signs_people_in_and_passes_on_their_true_names(tmp_path):
    store = publish(tmp_path / "warehouse", [exception()])
    shipped = tomllib.loads((DEPLOY / "firstprint.toml").read_text())
    team = {name: value for name, value in shipped.items() if name in DashboardSettings.model_fields}
    headers = {"Host": "firstprint.example.com", HEADER: "reviewer2"}
    with (
        serving(store, **team) as (home, _),
        nginx(tmp_path, home) as (proxy, trust),
        httpx.Client(base_url=proxy, verify=trust, headers=headers, trust_env=False, timeout=120) as client,
    ):
        assert [client.get(path).status_code for path in ("/healthz", "/metrics", "/cases")] == [
            200,
            200,
            401,
        ]
        assert client.get("/cases", auth=("reviewer1", "wrong")).status_code == 401
        assert HIGH in client.get("/cases", auth=("visitor", "two")).text
        client.auth = ("reviewer1", "one")
        form = {"form_token": form_token(client), "action": "comment", "reason": "Seen.", "case": f":{HIGH}"}
        assert client.post("/reviews", data=form, auth=("visitor", "two")).status_code == 403
        recorded = client.post("/reviews", data=form)
        assert (recorded.status_code, recorded.headers["location"][0]) == (303, "/")
    assert query(store, "SELECT reviewer FROM reviews") == [("reviewer1",)]
