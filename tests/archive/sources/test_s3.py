import logging
import os
import sys
import threading
from datetime import date

import boto3
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from firstprint.archive.delivery.finding import archive_days
from firstprint.errors import ArchiveNotArrivedError, InputError, MissingExtraError
from firstprint.settings import Settings
from tests.archive.sources.trees import DAY, found, names

KEYS = ["top/2016-08-15/orders [1]*.csv", "top/2016-08-15/status/a.csv", "top/classes.csv"]
SECRET = "dummy/secret+value"


class Front:
    """Moto's S3, behind a list of refusals to give first."""

    def __init__(self):
        self.app = DomainDispatcherApplication(create_backend_app)
        self.refusals, self.paths = [], []

    def __call__(self, environ, respond):
        self.paths.append(environ["PATH_INFO"])
        if environ["PATH_INFO"].startswith("/latest/"):
            respond("404 Not Found", [])
            return [b""]
        if not self.refusals:
            return self.app(environ, respond)
        status, code = self.refusals.pop()
        respond(status, [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{code} for {SECRET}</Message></Error>".encode()]


@pytest.fixture(scope="module")
def server():
    front = Front()
    listener = make_server("127.0.0.1", 0, front, threaded=True)
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    front.url = f"http://127.0.0.1:{listener.port}"
    login = {"aws_access_key_id": "dummy", "aws_secret_access_key": "dummy", "region_name": "us-east-1"}
    client = boto3.client("s3", endpoint_url=front.url, **login)
    client.create_bucket(Bucket="days")
    for key in [*KEYS, "top/2016-08-15/", "flat/2016/2016-08-15.gz", "flat/2016/2016-08-12.gz"]:
        client.put_object(Bucket="days", Key=key, Body=b"" if key.endswith("/") else key.encode())
    yield front
    listener.shutdown()


@pytest.fixture
def login(server, monkeypatch, tmp_path):
    """Settings for the server, which is also the only metadata service that the client knows of."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    monkeypatch.setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", server.url)
    server.paths.clear()
    server.refusals.clear()
    return {"s3_endpoint": server.url, "s3_access_key": "dummy-key", "s3_secret_key": SECRET}


def test_a_day_is_fetched_from_a_bucket(login, tmp_path):
    files = found(tmp_path, archive="s3://days/top/", **login)
    assert [f"top/{name}" for name in names(files)] == [file.path.read_text() for file in files] == KEYS
    assert archive_days(Settings(archive="s3://days/top", **login)) == [DAY]


def test_a_template_needs_no_archive_and_its_login_goes_nowhere(server, login, tmp_path):
    template = f"s3://dummy-key:{SECRET}@days/flat/{{date:%Y}}/{{date}}.gz"
    settings = {"feed_paths": {"opra_quotes": template}, "s3_endpoint": server.url}
    assert names(found(tmp_path, **settings)) == ["s3://days/flat/2016/2016-08-15.gz"]
    assert archive_days(Settings(**settings)) == [date(2016, 8, 12), DAY]
    assert "dummy" not in Settings(**settings, archive=template).model_dump_json()


def test_a_missing_day_differs_from_a_missing_archive(login, tmp_path):
    with pytest.raises(ArchiveNotArrivedError):
        found(tmp_path, archive="s3://days/flat", **login)
    for archive in ("s3://days/typo", "s3://no-such-bucket"):
        with pytest.raises(InputError, match="does not exist"):
            found(tmp_path, archive=archive, **login)


def test_a_passing_fault_is_tried_again_but_not_for_ever(server, login, tmp_path, caplog):
    server.refusals.append(("503 Slow Down", "SlowDown"))
    with caplog.at_level(logging.INFO):
        assert len(found(tmp_path, archive="s3://days/top", **login)) == 3
    assert "Attempt 1" in caplog.text
    assert SECRET not in caplog.text
    server.refusals.extend([("500 Error", "InternalError")] * 9)
    with pytest.raises(InputError, match="Attempts made: 2"):
        found(tmp_path, archive="s3://days/top", fetch_attempts=2, **login)


def test_a_refusal_is_final_and_repeats_no_secret(server, login, tmp_path):
    server.refusals.extend([("403 Forbidden", "AccessDenied")] * 9)
    with pytest.raises(InputError, match="Check s3_access_key") as refusal:
        found(tmp_path, archive="s3://days/top", **login)
    assert len(server.paths) == 1
    assert SECRET not in str(refusal.value)


@pytest.mark.parametrize("opted_in", [False, True])
def test_the_metadata_service_is_asked_only_by_choice(server, login, tmp_path, opted_in):
    with pytest.raises(InputError, match="credentials"):
        found(tmp_path, archive="s3://days/top", s3_endpoint=server.url, s3_instance_role=opted_in)
    assert any(path.startswith("/latest/") for path in server.paths) == opted_in


def test_the_missing_extra_is_named(login, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "firstprint.archive.delivery.stores.s3", raising=False)
    monkeypatch.setitem(sys.modules, "s3fs", None)
    with pytest.raises(MissingExtraError, match=r"\[s3\]"):
        found(tmp_path, archive="s3://days/top", **login)
