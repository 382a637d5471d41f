"""Settings for the data-quality gate."""

from typing import Self

from pydantic import Field, model_validator

from firstprint.settings.fields import Names, Section


class GateSettings(Section):
    gate_warn: Names = ()
    """Expectations that only warn although they would block, such as opra_quotes.starts_by_the_open."""
    gate_block: Names = ()
    """Expectations that block although they would only warn, such as files.are_recognised."""
    row_count_factor: float = Field(default=3, gt=1)
    """How many times more or fewer rows than on recent days a feed may have before a warning."""

    must_hold: Names = ()
    """What every day must hold, or it is not published: feeds (crosses), rules (peg), venues (AMXO), or a
    feed or rule on one venue (orders:AMXO). For crosses and pegged fills, a header-only file will do."""

    @model_validator(mode="after")
    def _one_severity_each(self) -> Self:
        if both := sorted(set(self.gate_warn) & set(self.gate_block)):
            raise ValueError(f"{both[0]} is in both gate_warn and gate_block")
        return self
