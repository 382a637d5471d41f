"""Settings for unattended nights: the schedule and notices."""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from cronsim import CronSim, CronSimError
from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from firstprint.market.clock import DAY, parse_duration
from firstprint.settings.fields import Duration, Section, written

_ADDRESS = re.compile(r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+")
_LISTED = BeforeValidator(lambda value: value.replace(",", " ").split() if isinstance(value, str) else value)


class OperationsSettings(Section):
    schedule_cron: str = "0 20 * * 1-5"
    """When firstprint schedule starts a night's run: five cron fields, in New York time."""
    schedule_deadline: str = "12:00"
    """When to stop waiting for an archive: a New York time on the next day, or a wait such as 4h."""
    schedule_poll: Annotated[Duration, Field(gt=0)] = written("5min")
    """How long a scheduled run waits before it looks for the archive again, or retries a fault."""
    schedule_retries: int = Field(3, ge=0, le=1_000)
    """How often a scheduled run retries a fault that may pass, such as a full disk or a lost cluster."""
    dask_timeout: Annotated[Duration, Field(gt=0)] = written("2min")
    """How long a Dask cluster may be without a worker before the run fails."""
    notify_email: Annotated[tuple[str, ...], _LISTED] = ()
    """The addresses to email each notice to. Needs smtp_host."""
    notify_from: str | None = None
    """The address that notices come from, instead of the first of notify_email."""
    notify_webhook: SecretStr | None = None
    """The URL to post each notice to, as JSON."""
    notify_webhook_format: Literal["json", "teams"] = "json"
    """What to post: json, for Slack and your own programs, or teams, a card for Microsoft Teams."""
    notify_reviews: Annotated[tuple[Literal["approval", "escalation"], ...], _LISTED] = ()
    """Which review steps send a notice too: approval (a closing awaits a second person), escalation."""
    dashboard_url: str | None = Field(None, max_length=500)
    """The address at which people open the dashboard, such as https://firstprint.example.com. Notices link
    to it."""
    notify_attempts: int = Field(4, ge=1, le=20)
    """How many times to try to deliver a notice when the fault may pass, waiting longer each time."""
    notify_timeout: Annotated[Duration, Field(gt=0)] = written("15s")
    """How long the mail server or the webhook may stay silent before the attempt is given up."""
    notify_ca_file: Path | None = None
    """A PEM file of the authorities to trust for the mail server and the webhook, besides the system's."""
    smtp_host: str | None = Field(None, pattern=r"^[\w.:-]+$")
    """The mail server."""
    smtp_port: int | None = Field(None, ge=1, le=65535)
    """The mail server's port, instead of 587 for starttls, 465 for ssl and 25 for none."""
    smtp_security: Literal["starttls", "ssl", "none"] = "starttls"
    """How the connection to the mail server is encrypted. Its certificate is always verified."""
    smtp_greeting_name: str | None = Field(None, pattern=r"^[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+$")
    """The full host name with which to greet the mail server, instead of this machine's."""
    smtp_user: str | None = None
    """The name to sign in to the mail server with."""
    smtp_password: SecretStr | None = None
    """The password that goes with smtp_user."""

    @field_validator("schedule_cron")
    @classmethod
    def _comes_round(cls, cron: str) -> str:
        try:
            if len(cron.split()) == 5 and next(CronSim(cron, datetime.now()), None):
                return " ".join(cron.split())
        except CronSimError:
            pass
        raise ValueError(
            "give minute, hour, day, month and weekday of a time that comes, such as 0 20 * * 1-5"
        )

    @field_validator("schedule_deadline", mode="before")
    @classmethod
    def _is_time_or_wait(cls, value: object) -> str:
        text = str(value).strip()
        if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", text):
            return f"{clock[1]:0>2}:{clock[2]}"
        try:
            if parse_duration(text) <= 7 * DAY:
                return text
        except ValueError:
            pass
        raise ValueError("give a time such as 12:00, or a wait of up to a week such as 4h or 90min")

    @field_validator("notify_email", "notify_from")
    @classmethod
    def _are_addresses(cls, given: tuple[str, ...] | str | None) -> object:
        for address in (given,) if isinstance(given, str) else given or ():
            if not _ADDRESS.fullmatch(address):
                raise ValueError(f"{address!r} is not a bare address, such as compliance@example.com")
        return given

    @field_validator("notify_webhook")
    @classmethod
    def _is_web_address(cls, url: SecretStr | None) -> SecretStr | None:
        try:
            parts = urlsplit(url.get_secret_value()) if url is not None else None
            if parts is None or (parts.scheme in ("http", "https") and parts.hostname and parts.port != 0):
                return url
        except ValueError:
            pass  # its text would quote the URL
        raise ValueError("give an https:// or http:// URL")

    @field_validator("dashboard_url")
    @classmethod
    def _is_plain_address(cls, url: str | None) -> str | None:
        # Every notice repeats it, so it may hold no password or token.
        if url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~-]*)?", url, re.ASCII):
            raise ValueError("give an https:// or http:// address, with no sign-in and no query")
        return url and url.rstrip("/")

    @model_validator(mode="after")
    def _mail_is_whole(self) -> Self:
        if self.notify_email and not self.smtp_host:
            raise ValueError("notify_email needs smtp_host")
        if bool(self.smtp_user) != bool(self.smtp_password):
            raise ValueError("smtp_user and smtp_password go together")
        if self.smtp_user and self.smtp_security == "none":
            raise ValueError("smtp_security = none would send smtp_password unencrypted")
        return self
