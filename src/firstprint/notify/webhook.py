"""A notice as JSON posted to a URL. The URL is a secret: only its host is ever shown."""

import html
import json
import re

import httpx
from pydantic import SecretStr

from firstprint.market.clock import SECOND
from firstprint.notify.notice import Notice
from firstprint.notify.teams import teams_message
from firstprint.notify.transport import DeliveryError, verifying_context
from firstprint.settings import Settings
from firstprint.settings.sources import redact

_WORTH_RETRYING = (408, 425, 429)
_TOLD_STATUS = re.compile(rb"returned HTTP error (\d{3})")


def webhook_label(url: SecretStr) -> str:
    return f"webhook at {re.split('[/#]', redact(url.get_secret_value()).partition('://')[2])[0]}"


def post_webhook(notice: Notice, url: SecretStr, settings: Settings) -> None:
    teams = settings.notify_webhook_format == "teams"
    payload = teams_message(notice) if teams else _plain_message(notice)
    try:
        with httpx.stream(
            "POST",
            url.get_secret_value(),
            content=json.dumps(payload, default=str),
            headers={"Content-Type": "application/json"},
            timeout=settings.notify_timeout / SECOND,
            verify=verifying_context(settings),
            follow_redirects=False,
        ) as response:
            status = response.status_code
            # A Teams connector answers 200, and gives the true status in words.
            if teams and status == 200 and (told := _TOLD_STATUS.search(next(response.iter_raw(1024), b""))):
                status = int(told[1])
    except httpx.ConnectError as error:
        raise DeliveryError(str(error), may_pass="CERTIFICATE_VERIFY_FAILED" not in str(error)) from None
    except httpx.TransportError as error:  # its text may quote the URL
        raise DeliveryError(f"it gave no answer ({type(error).__name__})", may_pass=True) from None
    if 300 <= status < 400:
        raise DeliveryError(f"it answered {status}, and redirects are not followed")
    if status >= 400:
        raise DeliveryError(f"it answered {status}", may_pass=status >= 500 or status in _WORTH_RETRYING)


def _plain_message(notice: Notice) -> dict[str, object]:
    return {
        "text": _inert(f"{notice.subject}\n\n{notice.body}"),
        "mrkdwn": False,
        "unfurl_links": False,
        "status": notice.status,
        "subject": notice.subject,
        "error": notice.error,
        "link": notice.link,
        "days": notice.days,
    }


def _inert(text: str) -> str:
    """Text in which a chat service finds no mention, no disguised link and no image."""
    return re.sub(r"@|\](?=\()", "\\g<0>\N{ZERO WIDTH SPACE}", html.escape(text, quote=False))
