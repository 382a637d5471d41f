"""Running expectations in Great Expectations."""

import atexit
import copy
import gc
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from firstprint.errors import GateError
from firstprint.market.tables import Table
from firstprint.quality.suites import Expectation, expectations, of_suite
from firstprint.quality.tally import Tally

_ONE_AT_A_TIME = threading.Lock()  # a context keeps the frame under test as shared state
_SHORT_TURNS = 0.0002  # seconds
_LAST: dict[str, tuple[list[tuple[Any, ...]], bool, list[int]]] = {}  # values, passed, unexpected


@dataclass(frozen=True)
class Outcome:
    expectation: Expectation
    passed: bool
    tally: Tally


def validate_profile(profile: Mapping[str, Tally]) -> list[Outcome]:
    """Validate counts taken over every row, each against the expectation whose name it bears."""
    chosen = [expectations()[name] for name in profile]
    answers = _answers(chosen, pl.DataFrame({name: [tally.count] for name, tally in profile.items()}))
    return [Outcome(expectation, passed, profile[expectation.name]) for expectation, passed, _ in answers]


def validate_rows(suite: str, rows: pl.DataFrame, table: Table) -> list[Outcome]:
    """Validate a small table row by row. An empty one would pass anything, so it gets no outcome."""
    if rows.is_empty():
        return []
    chosen = [expectation for expectation in of_suite(suite) if not expectation.on_profile]
    return [
        Outcome(expectation, passed, Tally.of_rows(rows[unexpected], table))
        for expectation, passed, unexpected in _answers(chosen, rows)
    ]


def _answers(chosen: Sequence[Expectation], frame: pl.DataFrame) -> list[tuple[Expectation, bool, list[int]]]:
    """Whether each held, and the positions of the rows that broke it."""
    values = {each.name: frame.select(each.columns).rows() for each in chosen}
    with _ONE_AT_A_TIME:
        # A backfill asks the same questions of the same reference data and counts, day after day.
        new = [each for each in chosen if each.name not in _LAST or _LAST[each.name][0] != values[each.name]]
        for name, result in (_validate(new, frame) if new else {}).items():
            _LAST[name] = (values[name], result.success, result.result.get("unexpected_index_list") or [])
        return [(each, *_LAST[each.name][1:]) for each in chosen]


def _validate(chosen: Sequence[Expectation], frame: pl.DataFrame) -> dict[str, Any]:
    batch = _batch_definition().get_batch({"dataframe": frame.to_pandas()})
    from great_expectations import ExpectationSuite

    configs: list[Any] = [copy.deepcopy(expectation.config) for expectation in chosen]
    validation = batch.validate(ExpectationSuite("firstprint", configs), result_format="COMPLETE")
    results = {result.expectation_config.meta["name"]: result for result in validation.results}
    for expectation in chosen:
        # An error in the engine comes back as a failure with no result, which must not pass for bad data.
        result = results.get(expectation.name)
        if result is None or not result.result:
            raise GateError(
                f"Great Expectations could not run {expectation.name}: {_reason(result)}",
                "Nothing was published. Reinstall firstprint's locked dependencies, and run again.",
            )
    return results


def _reason(result: Any) -> str:
    info = result.exception_info if result else {}
    details = [info] if "exception_message" in info else info.values()
    return next((str(detail["exception_message"]) for detail in details), "it gave no result.")


def import_meanwhile() -> None:
    """Import the library in another thread. It takes seconds in which a second core would stand idle."""

    def load() -> None:
        usual = sys.getswitchinterval()
        # Or each of the other threads' many short calls into Polars would wait out a whole interval.
        sys.setswitchinterval(_SHORT_TURNS)
        with _ONE_AT_A_TIME, suppress(Exception):  # the gate will meet any failure again, and report it
            _batch_definition()
        sys.setswitchinterval(usual)

    if "great_expectations" not in sys.modules:
        threading.Thread(target=load, name="gate-import").start()


@cache
def _batch_definition() -> Any:
    # Imported late: it takes seconds, a sixth of them in collecting garbage where there is none.
    collecting = gc.isenabled()
    gc.disable()
    try:
        import great_expectations as gx
        from great_expectations.data_context.types import base
    finally:
        if collecting:
            gc.enable()
    atexit.register(gc.freeze)  # nor need its objects be searched at exit

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = gx.get_context(config, mode="ephemeral").data_sources.add_pandas("firstprint")
    return source.add_dataframe_asset("rows").add_batch_definition_whole_dataframe("all")
