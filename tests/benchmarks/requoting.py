"""Order logs that are nearly all re-quoting, under memory_limit=2GB."""

from tests.benchmarks.days import job_cost
from tests.benchmarks.shapes import busy_day

EVENTS = 40_000_000
SHAPES = {
    "a class, after the open": {"events": EVENTS},
    "a class, ten times the events": {"events": 10 * EVENTS},
    "a series, before the open": {"events": EVENTS, "when": "morning"},
    "a series, around a halt, fresh ids": {"events": EVENTS, "when": "around", "fresh_ids": True},
    "a series, before the open, shuffled": {"events": EVENTS, "when": "morning", "shuffled": True},
}


def measure(workdir):
    figures = {}
    for name, shape in SHAPES.items():
        cost = job_cost(busy_day(workdir, **shape), "--set", "memory_limit=2GB")
        figures |= {f"{name}, s": cost.seconds, f"{name}, peak GB": cost.gigabytes}
    return figures
