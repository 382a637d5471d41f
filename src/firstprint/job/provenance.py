"""What a run was made from, and whether making it again could change anything."""

import hashlib
import json
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path

from firstprint.archive.source import SourceFile
from firstprint.review.people import system_user
from firstprint.rulebook.book import Rulebook
from firstprint.settings import Settings
from firstprint.settings.gate import GateSettings
from firstprint.settings.inputs import InputSettings
from firstprint.settings.judging import JudgingSettings
from firstprint.settings.sources import redact
from firstprint.simulate.folder import planted_path
from firstprint.warehouse.store import Provenance

# Only what can change a stored row: no location, credential, or limit on the machine.
_DECISIVE = {
    *JudgingSettings.model_fields,
    *InputSettings.model_fields,
    *GateSettings.model_fields,
    "keep_ticks",
    "keep_orders",
    "vendor_codes",
    "thetadata_tickers",
    *(name for name in Settings.model_fields if name.startswith("fix_")),
}


def provenance_of(day: date, settings: Settings, rulebook: Rulebook, reason: str | None = None) -> Provenance:
    return Provenance(
        product_version=version("firstprint"),
        settings=settings.model_dump(mode="json", include=_DECISIVE),
        rulebook=dict(rulebook.document),
        rulebook_hash=rulebook.hash,
        archive=redact(settings.archive) if settings.archive else None,
        simulated=_is_simulated(day, settings.archive),
        run_by=system_user(),
        reason=(reason or "").encode(errors="replace").decode().strip() or None,
    )


def _is_simulated(day: date, archive: str | None) -> bool:
    with suppress(OSError):  # finding the day's files reports an unreadable archive
        return archive is not None and planted_path(Path(archive), day).is_file()
    return False


def fingerprint(provenance: Provenance, files: list[SourceFile]) -> str:
    inputs = [(file.name, file.feed_hint, file.sha256) for file in files]
    made_from = [provenance.product_version, provenance.settings, provenance.rulebook_hash, inputs]
    return hashlib.sha256(json.dumps(made_from, sort_keys=True).encode()).hexdigest()
