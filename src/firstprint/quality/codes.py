"""The gate's account of the codes that readers could give no meaning."""

from firstprint.archive.unknown import UnknownCodes, describe_unknown
from firstprint.quality.tally import Tally


class _InFull(Tally):
    """Each case names a setting of its own, so none is left out of the warning."""

    @property
    def brief(self) -> str:
        return "; ".join(self.samples)


def measure_codes(unknown: UnknownCodes) -> dict[str, Tally]:
    def tally(*, blocks: bool) -> Tally:
        codes = {code: rows for code, rows in unknown.items() if code.blocks == blocks}
        return _InFull(sum(codes.values()), tuple(describe_unknown(codes)))

    return {"codes.are_known": tally(blocks=False), "codes.can_be_read_safely": tally(blocks=True)}
