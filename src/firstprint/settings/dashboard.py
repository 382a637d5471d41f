"""Settings for the dashboard and review."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, IPvAnyAddress, IPvAnyNetwork, model_validator

from firstprint.settings.fields import Section

# A TOML array, or text separated by commas as in an environment variable.
_LISTED = BeforeValidator(
    lambda value: (
        [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value
    )
)


class DashboardSettings(Section):
    dashboard_host: IPvAnyAddress = Field(default="127.0.0.1")  # type: ignore[assignment]
    """The address that the dashboard listens on. Anything but loopback needs identity_header."""
    dashboard_port: int = Field(default=8640, ge=0, le=65535)
    """The port that the dashboard listens on. 0 picks a free one."""
    dashboard_names: Annotated[tuple[str, ...], _LISTED] = ()
    """The host names by which browsers reach the dashboard, besides localhost and dashboard_host."""
    identity_header: str | None = Field(default=None, pattern=r"^[A-Za-z0-9-]+$")
    """The header in which a reverse proxy names the signed-in person, such as X-Forwarded-User."""
    trusted_proxies: Annotated[tuple[IPvAnyNetwork, ...], _LISTED] = ()
    """The addresses or networks of the reverse proxy. With identity_header, all others are refused."""
    reviewers: Annotated[tuple[str, ...], _LISTED] = ()
    """Those named by the proxy who may act on cases. * is everyone that it signs in.
    With or without a proxy, cases and incidents can be assigned only to these names."""
    viewers: Annotated[tuple[str, ...], _LISTED] = ()
    """Those named by the proxy who may only read and export. * is everyone that it signs in."""
    max_attachment_mb: int = Field(default=25, ge=1, le=1024)
    """The largest file that can be attached to a case or an incident, in megabytes (millions of bytes)."""

    @model_validator(mode="after")
    def _team_access_is_whole(self) -> Self:
        given = (self.identity_header, self.trusted_proxies, self.reviewers or self.viewers)
        if (self.identity_header or self.trusted_proxies or self.viewers) and not all(given):
            raise ValueError("a team needs all of identity_header, trusted_proxies, and reviewers or viewers")
        if any(network.prefixlen == 0 for network in self.trusted_proxies):
            raise ValueError("trusted_proxies must name the proxy, since anyone it covers can claim any name")
        return self
