import io
import json
import logging
import socket

import pytest

from firstprint.errors import FirstprintError, UsageError
from firstprint.logs import send_logs
from firstprint.notify.notice import Notice, failure_notice
from firstprint.notify.sending import announce_review, deliver
from firstprint.settings import Settings, load_settings
from tests.notify.receivers import PASSWORD, TOKEN, certificate, mailbox, webhook

NOTICE = Notice("test", "A subject", ["A line"])
SIGN_IN = {"smtp_user": "job", "smtp_password": PASSWORD}
HOSTILE = "X\r\nBcc: other@example.com\r\n.\r\n<!channel> @here [a](b) \x1b[2J é \udcff"


@pytest.fixture(autouse=True)
def log(monkeypatch):
    monkeypatch.setattr("tenacity.nap.time", type("NoWait", (), {"sleep": lambda _: None}))
    stream = io.StringIO()
    send_logs(logging.StreamHandler(stream), level="debug", as_json=False)
    yield stream
    assert TOKEN not in stream.getvalue()
    assert PASSWORD not in stream.getvalue()


def failure_of(notice=NOTICE, **settings):
    (reason,) = deliver(notice, Settings(**settings)).values()
    return reason


@pytest.mark.parametrize("security", ["starttls", "ssl"])
def test_mail_is_sent_signed_in_only_to_a_server_that_proves_its_name(security, tmp_path):
    trusted, misnamed = tmp_path / "trusted.pem", tmp_path / "misnamed.pem"
    with mailbox(security=security, tls=certificate(misnamed, "127.0.0.2")) as box:
        assert "not trusted" in failure_of(**box.settings, **SIGN_IN, notify_ca_file=misnamed)
    with mailbox(security=security, tls=certificate(trusted)) as box:
        assert "not trusted" in failure_of(**box.settings, **SIGN_IN)
        wrong = SIGN_IN | {"smtp_password": "wrong"}
        assert "refused smtp_user" in failure_of(**box.settings, **wrong, notify_ca_file=trusted)
        assert failure_of(**box.settings, **SIGN_IN, notify_ca_file=trusted) is None
    (mail,) = box.received
    assert (mail.signed_in, mail.to) == (True, ["reviewer1@example.com", "reviewer2@example.com"])
    assert (mail.message["Subject"], mail.message.get_content().strip()) == ("A subject", "A line")


def test_mail_does_not_fall_back_to_plain_text():
    with mailbox() as box:
        assert "STARTTLS" in failure_of(**box.settings | {"smtp_security": "starttls"})
    assert box.received == []


@pytest.mark.parametrize(("reply", "arrives"), [("451 Busy", True), ("554 Never", False)])
def test_mail_is_retried_only_after_a_passing_refusal(reply, arrives):
    with mailbox(reply) as box:
        assert (failure_of(**box.settings) is None) == arrives
    assert len(box.received) == arrives


def test_a_refused_recipient_is_named_and_the_others_get_one_copy():
    with mailbox() as box:
        reason = failure_of(**box.settings | {"notify_email": "nobody@example.com reviewer1@example.com"})
    assert "nobody@example.com" in reason
    assert [mail.to for mail in box.received] == [["reviewer1@example.com"]]


@pytest.mark.parametrize(
    ("statuses", "posts", "reason"),
    [
        ((503, 429), 3, None),
        ((500,) * 9, 4, "it answered 500"),
        ((404,), 1, "it answered 404"),
        ((307,), 1, "it answered 307, and redirects are not followed"),
    ],
)
def test_a_webhook_is_retried_only_after_a_passing_fault(statuses, posts, reason, log):
    with webhook(*statuses) as hook:
        assert failure_of(notify_webhook=hook.url) == reason
    assert hook.paths == [f"/hooks/{TOKEN}?key={TOKEN}"] * posts
    assert ("ERROR   step=notify The notice was not sent by webhook at 127.0.0.1" in log.getvalue()) == bool(
        reason
    )


def test_a_webhook_must_prove_its_name(tmp_path):
    with webhook(tls=certificate(tmp_path / "own.pem")) as hook:
        assert "CERTIFICATE_VERIFY_FAILED" in failure_of(notify_webhook=hook.url)
        assert failure_of(notify_webhook=hook.url, notify_ca_file=tmp_path / "own.pem") is None
    assert len(hook.posts) == 1


def test_silent_servers_are_each_given_up_on_and_named_without_secrets():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        mail = {"notify_email": "reviewer1@example.com", "smtp_host": "127.0.0.1", "smtp_port": port}
        url = f"http://job:{PASSWORD}@127.0.0.1:{port}/{TOKEN}"
        reasons = deliver(NOTICE, Settings(**mail, notify_webhook=url, notify_timeout="20ms"))
    assert list(reasons) == [f"email through 127.0.0.1:{port}", f"webhook at 127.0.0.1:{port}"]
    assert all(reasons.values())


def test_archive_text_stays_text():
    with mailbox() as box, webhook() as hook:
        settings = Settings(**box.settings, notify_webhook=hook.url)
        reasons = deliver(failure_notice("the run", FirstprintError(HOSTILE), settings), settings)
    assert list(reasons.values()) == [None, None]
    (mail,), (post,) = box.received, hook.posts
    assert (mail.message["Bcc"], mail.message.get_content_type()) == (None, "text/plain")
    assert mail.message.get_content().startswith(
        "X  Bcc: other@example.com  .  <!channel> @here [a](b)  [2J é"
    )
    assert not any(live in post["text"] for live in ("<!channel>", "@here", "](", "\x1b"))
    assert post["error"] == HOSTILE


@pytest.mark.parametrize(
    "given",
    [
        {"notify_email": "reviewer1@example.com"},
        {"notify_from": "a@example.com\nBcc: b@example.com"},
        {"notify_webhook": f"file:///{TOKEN}"},
        {"notify_webhook": f"https://job:{TOKEN}/path"},
        {"smtp_user": "job"},
        {"smtp_security": "none"} | SIGN_IN,
        {"schedule_cron": "0 25 * * *"},
        {"schedule_cron": "0 0 31 2 *"},
        {"schedule_deadline": "noon"},
    ],
    ids=repr,
)
def test_a_wrong_setting_is_refused_without_showing_a_secret(given):
    with pytest.raises(UsageError, match=next(iter(given))) as refusal:
        load_settings(given)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("short", "full", "given", "greeting"),
    [
        ("box", "box.example.com", None, "box.example.com"),
        ("box", "box", None, "[127.0.0.1]"),
        ("box", "localhost.localdomain", None, "[127.0.0.1]"),
        ("box.example.com", "box", "relay.example.com", "relay.example.com"),
    ],
)
def test_the_mail_server_is_never_greeted_with_a_bare_name(monkeypatch, short, full, given, greeting):
    monkeypatch.setattr(socket, "gethostname", lambda: short)
    monkeypatch.setattr(socket, "getfqdn", lambda *_: full)
    with mailbox() as box:
        assert failure_of(**box.settings, smtp_greeting_name=given) is None
    assert box.received[0].greeting == greeting


def test_teams_gets_a_card_of_plain_text_within_its_size_limit():
    link = "https://firstprint.example.com/runs"
    notice = Notice("failed", "A subject", [HOSTILE, "", *["é" * 1_000] * 50], link=link)
    with webhook("Microsoft Teams endpoint returned HTTP error 429 with ContextId x") as hook:
        assert failure_of(notice, notify_webhook=hook.url, notify_webhook_format="teams") is None
    _throttled, post = hook.posts
    (attachment,) = post["attachments"]
    assert (post["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    card = attachment["content"]
    assert (card["type"], card["actions"][0]["url"]) == ("AdaptiveCard", link)
    assert {block["type"] for block in card["body"]} == {"RichTextBlock"}
    texts = [block["inlines"][0]["text"] for block in card["body"]]
    assert (texts[0], "[a](b)" in texts[1], "too long" in texts[-1]) == ("A subject", True, True)
    assert len(json.dumps(post)) < 28_000


def test_only_the_review_steps_that_were_asked_for_are_announced():
    with webhook() as hook:
        asked = Settings(
            notify_webhook=hook.url, notify_reviews="approval", dashboard_url="http://127.0.0.1:1"
        )
        for settings in (asked, Settings(notify_webhook=hook.url)):
            for action in ("propose", "escalate", "comment"):
                announce_review(action, ["20160815-ARCO-LATE_OPEN-X"], "reviewer1", "It is late.", settings)
    (post,) = hook.posts
    assert post["subject"] == "firstprint: 1 case to approve"
    assert post["link"] == "http://127.0.0.1:1/cases/20160815-ARCO-LATE_OPEN-X"
    assert "reviewer1 proposed closing 1 case" in post["text"]
