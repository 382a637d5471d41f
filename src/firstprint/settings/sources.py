"""Settings for where archive files live, and for vendors' code tables."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SecretStr, field_serializer, field_validator

from firstprint.market.feeds import FEEDS, INCREMENTS
from firstprint.settings.fields import Duration, Names, written
from firstprint.settings.fix import FIX_CODE_TABLES, FixSettings

# People paste passwords unescaped, so one runs to the last @ even across slashes.
URL_LOGIN = re.compile(r"(?<=://)([^/:]*:.*|[^/]*)@", re.DOTALL)


def redact(location: str) -> str:
    """A path or URL as it may be logged or stored: without its login or query."""
    return URL_LOGIN.sub("", location, count=1).partition("?")[0] if "://" in location else location


_Templates = Annotated[tuple[str, ...], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)]
_VENUE, _CONDITION = "ARCO|AMXO|other", "regular|opening|reopening|cancel|complex|skip"
_MARKET, _USE, _SIDES = (
    "[A-Z0-9]{4}|consolidated",
    "keep|skip",
    "firm|slow|slow_bid|slow_ask|no_bid|no_ask|no_quote|skip",
)
# What the codes of each table may mean.
_CODE_TABLES = {
    "cboe_conditions": _CONDITION,
    "cboe_venues": _VENUE,
    "databento_markets": _MARKET,
    "databento_venues": _VENUE,
    **FIX_CODE_TABLES,
    "massive_conditions": _CONDITION,
    "massive_corrections": _USE,
    "massive_markets": _MARKET,
    "massive_quote_conditions": _SIDES,
    "massive_stock_conditions": _USE,
    "massive_venues": _VENUE,
    "nyse_increments": "|".join(INCREMENTS),
    "nyse_series_types": _USE,
    "taq_corrections": _USE,
    "taq_luld_indicators": _SIDES,
    "taq_markets": _MARKET,
    "taq_quote_conditions": _SIDES,
    "taq_sale_conditions": _USE,
    "taq_security_statuses": _SIDES,
    "thetadata_conditions": _CONDITION,
    "thetadata_markets": _MARKET,
    "thetadata_quote_conditions": _SIDES,
    "thetadata_venues": _VENUE,
}


class SourceSettings(FixSettings):
    feed_paths: dict[str, _Templates] = Field(default_factory=dict)
    """Where a feed's files are, by feed: a path or URL with {date} or {date:%Y%m%d} in it, and perhaps *."""
    optional_feeds: Names = ()
    """The feeds of feed_paths that some days lack. A run waits for every other one."""
    settle_time: Duration = written("0")
    """How long every file of a day must have gone unmodified before the day counts as delivered."""
    marker_file: str | None = None
    """A file that the sender writes last: a name in the day's folder (_SUCCESS), or a path with {date}."""
    fetch_attempts: int = Field(5, ge=1, le=100)
    """How many times to try S3 or SFTP when the fault may pass, waiting longer each time."""
    fetch_timeout: Duration = written("60s")
    """How long S3 or an SFTP server may stay silent before the attempt is given up."""
    s3_endpoint: str | None = None
    """The URL of an S3 service other than Amazon's, or than the one in AWS_ENDPOINT_URL."""
    s3_access_key: SecretStr | None = None
    """The S3 access key id. Without it, the AWS_* variables and ~/.aws are used."""
    s3_secret_key: SecretStr | None = None
    """The secret that goes with s3_access_key."""
    s3_instance_role: bool = False
    """Whether to ask the cloud's instance metadata service for credentials when there are no others."""
    sftp_password: SecretStr | None = None
    """The SFTP password, or the passphrase of sftp_key_file."""
    sftp_key_file: Path | None = None
    """The SFTP private key. With neither a key nor a password, the SSH agent and ~/.ssh are used."""
    sftp_known_hosts: Path = Path("~/.ssh/known_hosts")
    """The file of SSH host keys to trust. A server that is not in it is refused."""
    vendor_codes: dict[str, dict[str, str]] = Field(default_factory=dict)
    """Corrections and additions to vendors' code tables, by table and code. See docs/vendors.md."""
    quote_files: dict[str, Literal["ticks", "samples"]] = Field(default_factory=dict)
    """Whether quote files hold every change or only samples, by file name pattern: "xyz_*.csv" = "ticks".
    It overrules what a file's times suggest. Quotes that a vendor attaches to trades are always samples."""
    thetadata_tickers: dict[str, str] = Field(default_factory=dict)
    """The tickers of ThetaData stock files, which hold none, by file name pattern: "apple*" = "AAPL"."""

    @field_validator("feed_paths", "optional_feeds")
    @classmethod
    def _name_feeds(cls, names: dict[str, object] | tuple[str, ...]) -> object:
        if unknown := [name for name in names if name not in FEEDS]:
            raise ValueError(f"{unknown[0]} is not a feed. The feeds are {', '.join(FEEDS)}")
        return names

    @field_validator("vendor_codes")
    @classmethod
    def _mean_something(cls, tables: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        for table, codes in tables.items():
            if table not in _CODE_TABLES:
                raise ValueError(f"{table} is not a code table. The tables are {', '.join(_CODE_TABLES)}")
            for code, meaning in codes.items():
                if not re.fullmatch(_CODE_TABLES[table], meaning):
                    allowed = _CODE_TABLES[table].replace("[A-Z0-9]{4}", "a MIC").replace("|", " or ")
                    raise ValueError(f"code {code} of {table} must mean {allowed}")
        return tables

    @field_serializer("archive", "s3_endpoint", when_used="json-unless-none", check_fields=False)
    def _redact_location(self, location: str) -> str:
        return redact(location)

    @field_serializer("feed_paths", when_used="json")
    def _redact_paths(self, paths: dict[str, tuple[str, ...]]) -> dict[str, list[str]]:
        return {feed: [redact(path) for path in templates] for feed, templates in paths.items()}
