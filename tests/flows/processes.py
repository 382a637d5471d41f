"""Real processes for the flows' tests, each confined to loopback."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

PATIENCE = 500  # seconds: only a fault waits this long


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.25)
    return value


def post(api, path, **body):
    """A Prefect server answers 503 while its SQLite file is busy, and expects its clients to try again."""

    def answer():
        response = httpx.post(f"{api}/{path}", json=body, timeout=PATIENCE, trust_env=False)
        return response.status_code != httpx.codes.SERVICE_UNAVAILABLE and response

    return eventually(answer).raise_for_status().json()


def ask(api, kind, **filters):
    """What a Prefect server holds of one kind, such as flow_runs."""
    return post(api, f"{kind}/filter", **filters)


def stored_bytes(home):
    return b"".join(path.read_bytes() for path in home.glob("prefect.db*"))


class Processes:
    def __init__(self, folder):
        self.folder, self.log, self.started = folder, folder / "loopback.log", []
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PREFECT", "FIRSTPRINT", "DASK", "DO_NOT_TRACK"))
        }
        self.environment = inherited | {
            "PYTHONPATH": str(Path(__file__).parent / "loopback_only"),
            "LOOPBACK_ONLY_LOG": str(self.log),
            "PREFECT_HOME": str(folder / "prefect"),
        }

    def start(self, name, module, *arguments, cwd=None, **environment):
        with (self.folder / f"{name}.out").open("w") as out, (self.folder / f"{name}.err").open("w") as err:
            process = subprocess.Popen(
                [sys.executable, "-m", module, *map(str, arguments)],
                cwd=cwd or self.folder,
                env=self.environment | environment,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        self.started.append(process)
        return process

    def output(self, name):
        return (self.folder / f"{name}.out").read_text()

    def errors(self, name):
        return (self.folder / f"{name}.err").read_text()

    def noted(self, kind):
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return {line.removeprefix(f"{kind} ") for line in lines if line.startswith(kind)}

    def hosts(self):
        return self.noted("host") - {"localhost", "::1"}

    def running(self):
        alive = []
        for pid in self.noted("pid"):
            with suppress(psutil.Error):
                process = psutil.Process(int(pid))
                # A process id may have been given to another since.
                if process.status() != psutil.STATUS_ZOMBIE and Path(process.cwd()).is_relative_to(
                    self.folder
                ):
                    alive.append(process)
        return alive

    def close(self):
        for process in self.running():
            with suppress(psutil.Error):
                process.kill()
        for process in self.started:
            process.kill()
            process.wait()
