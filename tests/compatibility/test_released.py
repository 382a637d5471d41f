"""What a release offered keeps working, and what it stored keeps opening."""

import json
import subprocess
import sys
import tarfile

import pytest

import firstprint
from tests.compatibility.stored import HERE, digest
from tests.compatibility.surface import PINNED, surface
from tests.job.days import DAY, rows, simulate


def test_the_public_surface_is_what_was_released_plus_what_was_pinned():
    pinned, offered = set(PINNED.read_text().splitlines()), set(surface())
    assert sorted(pinned - offered) == [], "a release offered these"
    assert sorted(offered - pinned) == [], "pin these: python -m tests.compatibility.surface"


@pytest.fixture(params=["format-1", "release-1.1.0"])
def release(request):
    """The first is release 1.0.0's, with a superseded run, a failed one, and reviews."""
    return request.param


@pytest.fixture
def warehouse(release, tmp_path):
    with tarfile.open(HERE / f"{release}.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    return tmp_path / "warehouse"


def command(warehouse, *arguments):
    line = [sys.executable, "-m", "firstprint", *arguments, "--warehouse", warehouse]
    return subprocess.run(line, check=True, capture_output=True, text=True).stdout


def test_a_released_warehouse_opens_whole(warehouse, release):
    for view, stored in json.loads((HERE / f"{release}.json").read_text()).items():
        assert digest(warehouse, view, stored["columns"]) == stored["digest"], view
    command(warehouse, "verify")
    ((case,),) = rows(
        warehouse, "SELECT min(case_id) FROM cases WHERE state = 'closed' AND severity = 'high'"
    )
    pack = command(warehouse, "export", "--case", case, "--format", "html")
    assert all(text in pack for text in (case, "reviewer1", "reviewer2"))


def test_a_released_warehouse_takes_new_runs_and_reviews(warehouse, tmp_path):
    simulate(tmp_path / "archive", DAY.replace(day=22), series=20)
    assert firstprint.run_day("2016-08-22", archive=tmp_path / "archive", warehouse=warehouse).published
    ((case,),) = rows(warehouse, "SELECT min(case_id) FROM cases")
    command(warehouse, "review", "comment", case, "--reason", "Still legible.")
    assert rows(warehouse, "SELECT arg_max(reason, entry) FROM reviews") == [("Still legible.",)]
    command(warehouse, "verify")
