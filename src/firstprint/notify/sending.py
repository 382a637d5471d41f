"""Delivering a notice wherever the settings say. Nothing here raises: a notice never changes a run."""

import logging
from collections.abc import Callable, Sequence
from functools import partial

import tenacity

from firstprint.errors import FirstprintError
from firstprint.job.night import Outcome
from firstprint.logs import log_fields
from firstprint.notify.mail import mail_label, send_mail
from firstprint.notify.notice import Notice, failure_notice, outcomes_notice, review_notice
from firstprint.notify.transport import DeliveryError
from firstprint.notify.webhook import post_webhook, webhook_label
from firstprint.settings import Settings

_log = logging.getLogger(__name__)


def is_configured(settings: Settings) -> bool:
    return bool(settings.notify_email or settings.notify_webhook)


def announce(outcomes: Sequence[Outcome], settings: Settings) -> None:
    """Send one notice of how these days went, if any is news."""
    if is_configured(settings) and (notice := outcomes_notice(outcomes, settings)):
        only = outcomes[0] if len(outcomes) == 1 else None
        with log_fields(day=only and only.day, run_id=only and only.run and only.run.run_id):
            deliver(notice, settings)


def announce_failure(what: str, error: FirstprintError, settings: Settings) -> None:
    deliver(failure_notice(what, error, settings), settings)


def announce_review(
    action: str, ids: Sequence[str], reviewer: str, reason: str, settings: Settings, noun: str = "case"
) -> None:
    """Tell of a proposal to close, or an escalation, if notify_reviews asks for that."""
    step = {"propose": "approval", "escalate": "escalation"}.get(action)
    if ids and step and step in settings.notify_reviews:
        deliver(review_notice(step, ids, reviewer, reason, settings, noun), settings)


def deliver(notice: Notice, settings: Settings) -> dict[str, str | None]:
    """For each destination, why the notice did not arrive, or None if it did."""
    channels: dict[str, Callable[[], None]] = {}
    if settings.notify_email:
        channels[mail_label(settings)] = partial(send_mail, notice, settings)
    if url := settings.notify_webhook:
        channels[webhook_label(url)] = partial(post_webhook, notice, url, settings)
    with log_fields(step="notify"):
        return {label: _persist(label, send, settings.notify_attempts) for label, send in channels.items()}


def _persist(label: str, send: Callable[[], None], attempts: int) -> str | None:
    def note(state: tenacity.RetryCallState) -> None:
        reason = state.outcome and state.outcome.exception()
        _log.warning("Attempt %d to send the notice by %s failed: %s.", state.attempt_number, label, reason)

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(lambda error: isinstance(error, DeliveryError) and error.may_pass),
        stop=tenacity.stop_after_attempt(attempts),
        wait=tenacity.wait_exponential(max=60),
        before_sleep=note,
        reraise=True,
    )
    try:
        retrying(send)
    except Exception as error:
        # Only our own errors are known to hold no secret.
        reason = str(error) if isinstance(error, DeliveryError) else type(error).__name__
        _log.error("The notice was not sent by %s: %s. Try it with firstprint test-notice.", label, reason)
        return reason
    _log.info("Sent the notice by %s", label)
    return None
