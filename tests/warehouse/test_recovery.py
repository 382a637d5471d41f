import errno
import shutil
import stat
import subprocess
import sys

import pytest

from firstprint.errors import WarehouseError
from firstprint.warehouse.store import Provenance, Warehouse
from firstprint.warehouse.verify import verify_warehouse
from tests.warehouse.file_operations import before_each_operation
from tests.warehouse.runs import DAY, MARKS, as_client, listing, marked, publish, query

NEW = [("new",), ("new",)]


@pytest.fixture
def warehouse(tmp_path):
    store = Warehouse(tmp_path / "warehouse")
    publish(store, **marked("old"))
    publish(store, **marked("new"))
    return store


def test_reading_creates_no_warehouse(tmp_path):
    nowhere = Warehouse(tmp_path / "absent")
    assert (nowhere.runs(), nowhere.published_days(), nowhere.latest(DAY)) == ([], [], None)
    for read in (verify_warehouse, lambda store: query(store, "SELECT 1")):
        with pytest.raises(WarehouseError, match="There is no warehouse"):
            read(nowhere)
    assert not nowhere.path.exists()


def test_other_users_are_kept_out(warehouse):
    assert stat.S_IMODE(warehouse.path.stat().st_mode) == 0o700
    assert not any(path.stat().st_mode & 0o007 for path in (warehouse.layout.runs, warehouse.layout.catalog))


def test_a_copy_reads_its_own_files_and_repairs_its_catalog(warehouse, tmp_path):
    copy = Warehouse(shutil.copytree(warehouse.path, tmp_path / "copy"))
    for path in warehouse.layout.runs.rglob("*.parquet"):
        path.write_bytes(b"the original")
    assert query(copy, MARKS) == as_client(copy, MARKS) == NEW


@pytest.mark.parametrize(
    "damage", [None, lambda _: b"", lambda was: was[:20_000], lambda was: was[:12_288] + was[:12_287:-1]]
)
def test_a_lost_or_damaged_catalog_is_rebuilt_with_every_run(warehouse, damage):
    runs, catalog = warehouse.runs(), warehouse.layout.catalog
    if damage:
        catalog.write_bytes(damage(catalog.read_bytes()))
    else:
        catalog.unlink()
    assert warehouse.runs() == runs
    assert as_client(warehouse, MARKS) == NEW


def test_damage_to_any_block_of_the_catalog_is_repaired(warehouse):
    runs, sound = warehouse.runs(), warehouse.layout.catalog.read_bytes()
    for place in range(20_000, len(sound), 2**18):
        warehouse.layout.catalog.write_bytes(sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :])
        assert (warehouse.runs(), query(warehouse, MARKS)) == (runs, NEW)


def test_a_committed_run_survives_a_backup_that_kept_its_mark(warehouse):
    mark = warehouse.folder(warehouse.latest(DAY)).path / "uncommitted.duckdb"
    mark.touch()
    with warehouse.stage(DAY, Provenance()):
        assert not mark.exists()
    assert query(warehouse, MARKS) == NEW


def test_a_read_only_copy_can_be_read_and_verified(warehouse, tmp_path):
    copy = Warehouse(shutil.copytree(warehouse.path, tmp_path / "copy"))
    shutil.rmtree(warehouse.path)
    before = listing(copy.path)

    def refuse(event, arguments):  # permissions would not stop root
        raise OSError(errno.EROFS, "Read-only file system")

    with before_each_operation(copy.path, refuse):
        assert query(copy, MARKS) == NEW
        assert verify_warehouse(copy).problems == []
        with pytest.raises(WarehouseError, match="Read-only file system"):
            publish(copy)
    assert listing(copy.path) == before


def test_a_newer_format_is_refused_and_left_alone(warehouse):
    warehouse.layout.format_file.write_text('{"format": 2}')
    before = listing(warehouse.path)
    for use in (publish, verify_warehouse, Warehouse.runs):
        with pytest.raises(WarehouseError, match="has format 2, which is newer"):
            use(warehouse)
    assert listing(warehouse.path) == before


def test_an_analysts_open_client_blocks_nothing_and_keeps_its_run(warehouse):
    client = f"""if True:
        import duckdb, sys
        connection = duckdb.connect(sys.argv[1])  # for writing, as clients do unless told otherwise
        connection.execute("CREATE TABLE notes AS SELECT 1")
        print("open", flush=True)
        input()
        print(connection.execute({MARKS!r}).fetchall())"""
    command = [sys.executable, "-c", client, warehouse.layout.catalog]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd="/"
    ) as analyst:
        assert analyst.stdout.readline() == "open\n"
        assert query(warehouse, MARKS) == NEW
        publish(warehouse, **marked("newer"))
        assert as_client(warehouse, MARKS) == [("newer",), ("newer",)]
        assert analyst.communicate("\n")[0] == f"{NEW}\n"
    assert as_client(warehouse, MARKS) == [("newer",), ("newer",)]
