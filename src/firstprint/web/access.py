"""Who may see the dashboard. Order data is confidential, so every request passes through here."""

import hmac
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv6Address, ip_address
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import RedirectResponse

from firstprint.errors import FirstprintError
from firstprint.review.people import same_person, system_user
from firstprint.settings.dashboard import DashboardSettings

SECURITY_HEADERS = {
    # Plotly sets style attributes, so styles may be inline. Scripts may not.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class RefusedError(FirstprintError):
    """The request may not be answered."""


@dataclass(frozen=True)
class User:
    name: str
    may_review: bool
    form_token: str  # proves that a form came from a page that we gave this person
    colleagues: tuple[str, ...] = ()  # the reviewers whom the settings name


def _matches(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


class Access:
    """One person by a one-time link, or a team by a reverse proxy's header."""

    def __init__(
        self, settings: DashboardSettings, on_new_token: Callable[[str], None] | None = None
    ) -> None:
        self._settings = settings
        self._on_new_token = on_new_token
        self._names = {"localhost", "127.0.0.1", "::1", str(settings.dashboard_host)}
        self._names |= {name.lower() for name in settings.dashboard_names}
        self._key = secrets.token_bytes(32)
        self._session = secrets.token_urlsafe(32)
        self.token = None if settings.identity_header else secrets.token_urlsafe(24)

    def check_host(self, request: Request) -> None:
        """Another site can point its own name at this address, and the browser would then trust it."""
        host = request.headers.get("host", "").lower()
        name, colon, port = host.rpartition(":")
        if (name if colon and port.isdigit() else host).strip("[]") not in self._names:
            raise RefusedError(
                "The dashboard does not answer to this host name.",
                "Use the link that it printed, or add the name to the setting dashboard_names.",
            )

    def exchange_token(self, request: Request) -> Response | None:
        """If the request carries the token, spend it for a cookie and send the browser on without it."""
        if self.token is None or not _matches(request.query_params.get("token", ""), self.token):
            return None
        self.token = secrets.token_urlsafe(24)
        if self._on_new_token:
            self._on_new_token(self.token)
        rest = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
        path = "/" + request.scope["raw_path"].decode("latin-1").partition("?")[0].lstrip("/\\")
        response = RedirectResponse(f"{path}?{rest}" if rest else path, status_code=303)
        response.set_cookie(_cookie_name(request), self._session, httponly=True, samesite="lax")
        return response

    def identify(self, request: Request) -> User:
        if self._settings.identity_header:
            return self._named_by_proxy(request, self._settings.identity_header)
        if not _matches(request.cookies.get(_cookie_name(request), ""), self._session):
            raise RefusedError(
                "This browser is not signed in, and each link works only once.",
                "Open the newest link in the terminal where the dashboard is running.",
            )
        return self._user(system_user(), may_review=True)

    def _named_by_proxy(self, request: Request, header: str) -> User:
        names = request.headers.getlist(header)
        if not self._from_proxy(request) or len(names) != 1 or not names[0].strip():
            raise RefusedError(
                "The request did not come through the sign-in proxy with one name.",
                "Use your team's address for the dashboard.",
            )
        name = names[0].encode("latin-1").decode(errors="replace").strip()
        for listed, may_review in ((self._settings.reviewers, True), (self._settings.viewers, False)):
            if any(same_person(name, entry) for entry in listed):
                return self._user(name, may_review=may_review)
        if "*" in (*self._settings.reviewers, *self._settings.viewers):
            return self._user(name, may_review="*" in self._settings.reviewers)
        raise RefusedError(
            f"{name} has no role here.", "Ask to be added to the setting viewers or reviewers."
        )

    def _from_proxy(self, request: Request) -> bool:
        try:
            peer = ip_address(request.client.host if request.client else "")
        except ValueError:
            return False
        peer = (peer.ipv4_mapped if isinstance(peer, IPv6Address) else None) or peer
        return any(peer in network for network in self._settings.trusted_proxies)

    def _user(self, name: str, *, may_review: bool) -> User:
        colleagues = tuple(other for other in self._settings.reviewers if other != "*")
        return User(name, may_review, hmac.new(self._key, name.encode(), "sha256").hexdigest(), colleagues)


def _cookie_name(request: Request) -> str:
    # Browsers share cookies between ports, so two dashboards on one machine need two names.
    return f"firstprint_{request.scope['server'][1]}"


def check_may_review(request: Request) -> None:
    if not request.state.user.may_review:
        raise RefusedError(f"{request.state.user.name} is a viewer.", "Only reviewers can act on cases.")


def check_form(request: Request, form_token: str) -> None:
    """Refuse a form that another site made the browser send, or that a viewer sent."""
    check_may_review(request)
    ours = request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
    if not ours or not _matches(form_token, request.state.user.form_token):
        raise RefusedError(
            "The form did not come from this dashboard, or the dashboard has restarted.",
            "Nothing was recorded. Reload the page and try again.",
        )
