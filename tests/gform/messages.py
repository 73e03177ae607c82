"""Reading what an analysis says: its notes, its warnings and its report."""

import html
import re


def said(messages, *words):
    return any(all(word in message for word in words) for message in messages)


def report_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"(\s|<[^>]*>)+", " ", page))
