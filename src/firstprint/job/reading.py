"""The order in which a day is read, and how the work is shared out.

The venues' own feeds come first, because they say which stock ticks, orders and quotes are needed.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from firstprint.archive.reading import DayArchive, Piece
from firstprint.archive.source import Part, SourceFile
from firstprint.checks.rule import Context, Frames
from firstprint.job import steps
from firstprint.job.intake import Account, input_files, limit_rejected, quotes_read_early
from firstprint.job.planning import Planned, Requests, forget_plans, store_shown_ticks
from firstprint.job.quotes import Stretch
from firstprint.job.runner import Runner, run_once
from firstprint.job.shards import Shard, split_day
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import FEEDS, OPRA_QUOTES
from firstprint.market.records import INPUT_FILES
from firstprint.quality.gate import InputProfiler
from firstprint.quality.validation import import_meanwhile

_log = logging.getLogger(__name__)
_LONG_READ_BYTES = 20_000_000
_BATCHES_A_PIECE = 2
_LOADS_A_WORKER = 4  # so that none waits long for another, and little is lost with one
_FIRST_WAVES = 8  # together they take at most one in so many pieces of the quotes


@dataclass(frozen=True)
class LoadedDay:
    context: Context
    shards: list[Shard]
    profiler: InputProfiler


def read_day(workspace: Workspace, files: list[SourceFile], runner: Runner) -> LoadedDay:
    account = Account(InputProfiler(workspace.day, workspace.settings))
    archive = run_once(runner, steps.recognise, workspace, files)
    if not workspace.settings.dask and sum(file.size for file in files) > _LONG_READ_BYTES:
        import_meanwhile()
    try:
        return _Reading(workspace, archive, runner, account).read()
    finally:
        workspace.stored.write(INPUT_FILES, "files", input_files(workspace, archive, account))


@dataclass(frozen=True)
class _Reading:
    workspace: Workspace
    archive: DayArchive
    runner: Runner
    account: Account

    def read(self) -> LoadedDay:
        workspace, account = self.workspace, self.account
        whole = [name for name, feed in FEEDS.items() if not feed.ticks]
        self._load([*self._parts(whole), *quotes_read_early(self.archive)], {})
        for feed in whole:
            limit_rejected(workspace, account, feed)

        context, stocks = run_once(self.runner, steps.survey, workspace, self.archive)
        self._load(self._parts(stocks), stocks)
        for feed, wanted in stocks.items():
            limit_rejected(workspace, account, feed, wanted.select("symbol").to_series)

        shards, requests = self._plan(context)
        store_shown_ticks(workspace)
        for sampled in (False, True):
            parts = (part for part in self._parts([OPRA_QUOTES.name]) if part.sampled == sampled)
            self._sift(self._pieces(parts), requests)
        limit_rejected(workspace, account, OPRA_QUOTES.name, requests.symbols)
        return LoadedDay(context, shards, account.profiler)

    def _load(self, parts: Iterable[Part], stocks: Frames) -> None:
        pieces, workers = self._pieces(parts), self.runner.workers
        # FIX logs refer to one another, so whoever reads one reads them all.
        logs = [piece for piece in pieces if piece.parts[0].format == "fix"]
        others = [piece for piece in pieces if piece.parts[0].format != "fix"]
        shares = [
            *([logs] if logs else []),
            *_shared(others, workers * _LOADS_A_WORKER if workers > 1 else 1),
        ]
        calls = [(self.archive, share, stocks) for share in shares]
        self._absorb(self.runner.run_each(steps.load, self.workspace, calls))

    def _plan(self, context: Context) -> tuple[list[Shard], Requests]:
        sizes, settings = self.account.sizes, self.workspace.settings

        def plan(shards: list[Shard], *, sieve: bool) -> list[Planned]:
            return self.runner.run_each(steps.plan, self.workspace, [(s, context, sieve) for s in shards])

        guessed = sizes.to_sieve(settings)
        shards = split_day(sizes.weights(guessed), settings, guessed)
        planned = plan(shards, sieve=True)
        left = {root: rows for each in planned for root, rows in each.orders_left.items()}
        if len(needed := split_day(sizes.weights(left), settings, guessed)) > len(shards):
            _log.info("Planning again in %d shards, because the books are deep", len(needed))
            forget_plans(self.workspace)
            shards, planned = needed, plan(needed, sieve=False)
        return shards, sum((each.requests for each in planned), Requests())

    def _sift(self, pieces: list[Piece], requests: Requests) -> None:
        workers = self.runner.workers

        def sift(stretches: list[Stretch]) -> None:
            calls = [(self.archive, stretch, requests) for stretch in stretches]
            self._absorb(self.runner.run_each(steps.sift, self.workspace, calls))

        if min(workers, len(pieces)) < 2:
            sift([Stretch(pieces)] if pieces else [])
            return
        # A worker is slow until it knows what was found before its stretch, and the start of the files holds
        # most of that. So the first waves are short.
        done: list[Stretch] = []
        early, size = 0, workers
        while (early + size) * _FIRST_WAVES <= len(pieces):
            wave = [Stretch(share, False, bool(done)) for share in _shared(pieces[early:][:size], workers)]
            sift(wave)
            done, early, size = done + wave, early + size, size * 4
            run_once(self.runner, steps.pool, self.workspace, done, requests, False)
        rest = [Stretch(share, False, bool(done)) for share in _shared(pieces[early:], workers)]
        sift(rest)
        if not run_once(self.runner, steps.pool, self.workspace, done + rest, requests, True):
            _log.info("Reading the quotes again on one worker, because a series' rows are out of time order")
            sift([Stretch(pieces, counted=True)])

    def _parts(self, feeds: Iterable[str]) -> list[Part]:
        return [part for feed in feeds for part in self.archive.parts if part.feed == feed]

    def _pieces(self, parts: Iterable[Part]) -> list[Piece]:
        """They do not depend on the runner, so neither does any batch."""
        return self.archive.pieces(parts, self.workspace.batch_rows * _BATCHES_A_PIECE)

    def _absorb(self, accounts: Iterable[Account]) -> None:
        for account in accounts:
            self.account.absorb(account)


def _shared(pieces: Sequence[Piece], count: int) -> list[list[Piece]]:
    """At most `count` runs of pieces, of about equal size."""
    total, before = sum(piece.size + 1 for piece in pieces), 0
    shares: dict[int, list[Piece]] = {}
    for piece in pieces:
        shares.setdefault((before + piece.size // 2) * count // total, []).append(piece)
        before += piece.size + 1
    return list(shares.values())
