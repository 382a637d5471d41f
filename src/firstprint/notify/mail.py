"""A notice as a plain-text email."""

import re
import smtplib
import socket
import ssl
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from firstprint.market.clock import SECOND
from firstprint.notify.notice import Notice
from firstprint.notify.transport import DeliveryError, verifying_context
from firstprint.settings import Settings

_PORTS = {"starttls": 587, "ssl": 465, "none": 25}
_FULL_NAME = re.compile(r"([A-Za-z0-9-]+\.)+[A-Za-z][A-Za-z0-9-]*")


def mail_label(settings: Settings) -> str:
    return f"email through {settings.smtp_host}:{_port(settings)}"


def send_mail(notice: Notice, settings: Settings) -> None:
    try:
        refused = _hand_over(_message(notice, settings), settings)
    except smtplib.SMTPRecipientsRefused as error:
        may_pass = all(code < 500 for code, _ in error.recipients.values())
        raise DeliveryError(f"the server refused {', '.join(error.recipients)}", may_pass=may_pass) from None
    except smtplib.SMTPAuthenticationError as error:
        reason = f"the server refused smtp_user and smtp_password ({error.smtp_code})"
        raise DeliveryError(reason, may_pass=error.smtp_code < 500) from None
    except smtplib.SMTPResponseException as error:
        words = error.smtp_error
        reason = words.decode(errors="replace") if isinstance(words, bytes) else words
        raise DeliveryError(
            f"the server said {error.smtp_code} {reason}", may_pass=error.smtp_code < 500
        ) from None
    except smtplib.SMTPNotSupportedError as error:
        raise DeliveryError(f"{error} Check smtp_security and smtp_port") from None
    except ssl.SSLCertVerificationError as error:
        raise DeliveryError(f"its certificate is not trusted: {error.verify_message}") from None
    except OSError as error:
        raise DeliveryError(str(error), may_pass=True) from None
    if refused:  # trying again would repeat the notice to those who have it
        raise DeliveryError(f"the server refused {', '.join(refused)}, and took it for the others")


def _port(settings: Settings) -> int:
    return settings.smtp_port or _PORTS[settings.smtp_security]


def _message(notice: Notice, settings: Settings) -> EmailMessage:
    sender = settings.notify_from or settings.notify_email[0]
    message = EmailMessage()
    message["From"] = sender
    message["To"] = ", ".join(settings.notify_email)
    message["Subject"] = notice.subject
    message["Date"] = formatdate()
    message["Message-ID"] = make_msgid(domain=sender.partition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(notice.body, cte=None if notice.body.isascii() else "quoted-printable")
    return message


def _own_name(server: smtplib.SMTP) -> str:
    """A full host name, or else this end's address in brackets. Strict servers refuse anything else."""
    for name_of in (socket.gethostname, socket.getfqdn):
        if _FULL_NAME.fullmatch(name := name_of()) and not name.startswith("localhost"):
            return name
    address = server.sock.getsockname()[0] if server.sock else "127.0.0.1"
    return f"[IPv6:{address.partition('%')[0]}]" if ":" in address else f"[{address}]"


def _hand_over(message: EmailMessage, settings: Settings) -> list[str]:
    """The recipients that the server refused."""
    host, port, name = str(settings.smtp_host), _port(settings), "set once connected"
    timeout, context = settings.notify_timeout / SECOND, verifying_context(settings)
    server = (
        smtplib.SMTP_SSL(host, port, name, timeout=timeout, context=context)
        if settings.smtp_security == "ssl"
        else smtplib.SMTP(host, port, name, timeout)
    )
    with closing(server):
        server.local_hostname = settings.smtp_greeting_name or _own_name(server)
        if settings.smtp_security == "starttls":
            server.starttls(context=context)
        if settings.smtp_user and settings.smtp_password:
            server.login(settings.smtp_user, settings.smtp_password.get_secret_value())
        refused = server.send_message(message)
        with suppress(OSError):  # it has the notice, however it says goodbye
            server.quit()
    return list(refused)
