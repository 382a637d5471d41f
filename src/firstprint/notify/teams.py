"""A notice as an Adaptive Card, which is what a Microsoft Teams webhook shows."""

import json
from typing import Any

from firstprint.notify.notice import Notice

# Teams refuses a message over 28 KB, and counts what it adds itself.
_MOST_BYTES = 18_000


def teams_message(notice: Notice) -> dict[str, Any]:
    colour = "attention" if notice.status in ("failed", "missing") else "default"
    body = [_text(notice.subject, weight="bolder", size="medium", color=colour)]
    size, spacing = 0, "default"
    for line in notice.body.splitlines():
        if not line.strip():
            spacing = "default"
            continue
        block = _text(line.strip(), isSubtle=line.startswith("    ")) | {"spacing": spacing}
        size, spacing = size + len(json.dumps(block)), "none"
        if size > _MOST_BYTES:
            body.append(_text("The rest is too long for Teams. The dashboard shows it.", italic=True))
            break
        body.append(block)
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": body,
    }
    actions = [{"type": "Action.OpenUrl", "title": "Open the dashboard", "url": notice.link}]
    content = card | ({"actions": actions} if notice.link else {})
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None}
    return {"type": "message", "attachments": [attachment | {"content": content}]}


def _text(text: str, **style: object) -> dict[str, Any]:
    """Unlike a TextBlock, a TextRun reads no Markdown, so an archive's text cannot become a link."""
    plain = text.replace("{{", "{\N{ZERO WIDTH SPACE}{")  # it does read {{DATE(...)}}
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": plain, **style}]}
