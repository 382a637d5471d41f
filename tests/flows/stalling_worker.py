"""Preloaded into Dask workers. Each of two steps hangs, half done, in the first worker to reach it."""

import os
import threading
from contextlib import suppress
from pathlib import Path

from firstprint.job import quotes
from firstprint.warehouse.folder import RunFolder


def _stall_once(step):
    with suppress(FileExistsError):
        Path(f"stalled-{step}").symlink_to(str(os.getpid()))
        threading.Event().wait()


def _write_and_stall(folder, table, part, frame, write=RunFolder.write):
    write(folder, table, part, frame)
    if table.name == "openings":
        _stall_once("judge")


def _stall_and_write_progress(folder, progress, write=quotes._write_progress):
    _stall_once("sift")
    write(folder, progress)


RunFolder.write = _write_and_stall
quotes._write_progress = _stall_and_write_progress
