"""Zips and tars of several files, and files that are refused for what they are."""

import gzip
import hashlib
import io
import tarfile
import zipfile

import pytest
import zstandard

from firstprint.archive.delivery.finding import confirm_unchanged, find_files
from firstprint.errors import ArchiveNotArrivedError, InputError
from firstprint.settings import Settings
from tests.archive.files import DAY, ORDER_HEADER, ORDERS_CSV, order_frame
from tests.archive.formats.vendor_days import load

CLASSES = b"root,underlying,primary_market,increments\nSPY,SPY,ARCX,penny_all\n"
FILES = {
    "day/classes.csv": CLASSES,
    "day/orders.csv.gz": gzip.compress(ORDERS_CSV.encode()),
    "day/.DS_Store": b"x",
}


def as_zip(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return out.getvalue()


def as_tar(files):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as bundle:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.type = (len(content), tarfile.REGTYPE) if content else (0, tarfile.SYMTYPE)
            bundle.addfile(member, io.BytesIO(content))
    return out.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        as_zip,
        as_tar,
        lambda files: gzip.compress(as_tar(files)),
        lambda files: zstandard.compress(as_tar({"inner.zip": as_zip(files)})),
    ],
    ids=["zip", "tar", "tar.gz", "zip in tar.zst"],
)
def test_a_bundle_is_read_as_a_folder_and_its_reference_data_wins(tmp_path, pack):
    (tmp_path / "classes.csv").write_bytes(CLASSES.replace(b"penny_all", b"standard"))
    loaded = load(tmp_path, {"orders.bundle": pack(FILES)})
    assert loaded.rows("classes", "increments") == [("penny_all",)]
    assert loaded.feeds["orders"].height == 3
    classes, _ = loaded.archive.context.files
    assert classes.name.startswith(f"{DAY}/orders.bundle/")
    assert (classes.size, classes.sha256) == (len(CLASSES), hashlib.sha256(CLASSES).hexdigest())


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: as_zip({"orders.parquet": content})])
def test_compressed_parquet_is_unpacked(tmp_path, pack):
    order_frame().write_parquet(parquet := io.BytesIO())
    assert load(tmp_path, {"orders.parquet.x": pack(parquet.getvalue())}).feeds["orders"].height == 3


def test_nothing_is_written_outside_the_scratch_folder_and_a_changed_bundle_is_noticed(tmp_path):
    archive, scratch = tmp_path / "archive", tmp_path / "deep" / "scratch"
    (bundle := archive / str(DAY) / "b.tar").parent.mkdir(parents=True)
    bundle.write_bytes(as_tar({"../classes.csv": CLASSES, f"{tmp_path}/orders.csv": ORDERS_CSV.encode()}))
    files = find_files(Settings(archive=str(archive)), DAY, scratch)
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {
        bundle,
        *(file.path for file in files),
    }
    assert {file.path.parent for file in files} == {scratch}
    confirm_unchanged(files)
    bundle.write_bytes(b"other")
    with pytest.raises(ArchiveNotArrivedError, match=r"b\.tar changed"):
        confirm_unchanged(files)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: as_tar(FILES)[:1024], "cut short"),
        (lambda: as_tar(FILES)[:1100], "cut short"),
        (lambda: as_tar(FILES)[:1600], "cut short"),
        (lambda: as_tar(FILES).replace(b"day/orders", b"day/ordert"), "damaged"),
        (lambda: gzip.compress(as_tar(FILES))[:-3], "cut short"),
        (lambda: as_zip(FILES)[:-30], "cut short"),
        (lambda: as_tar({"orders.csv": b""}), "a link"),
        (lambda: as_tar({"a": b"1", "./a": b"2"}), "two files named a"),
        (lambda: as_tar({"a": as_tar({"b": as_tar({"c": as_tar(FILES)})})}), "layers deep"),
        (lambda: b"7z\xbc\xaf\x27\x1c\x00\x04", "is a 7-Zip archive"),
        (lambda: b"<!DOCTYPE html>\n<p>Sign in", "is a web page"),
        (lambda: b"\n" * 2000 + ORDERS_CSV.encode(), "no header in its first 50 lines"),
        (lambda: gzip.compress(b"\n" * 3_000_000), "lines that are empty"),
        (lambda: gzip.compress(ORDER_HEADER.encode() + b"\r\n,," * 3_000_000), "lines that are empty"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, {"orders.csv": content()})


def test_one_line_over_and_over_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("firstprint.archive.files.lines.MAX_EMPTY_LINES", 1_000)
    with pytest.raises(InputError, match="all alike"):
        load(tmp_path, {"orders.csv": ORDERS_CSV + "# a comment of some length\n" * 2_000}, batch_rows=100)
