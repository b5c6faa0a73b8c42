"""What a reader of a report or of the manual can see."""

import base64
import html
import re

from surveys import ROOT


def figures(page):
    return [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)"', page)]


def visible(page):
    """The text of the page and of its figures."""
    body = re.sub(r"<style.*?</style>", "", page + "".join(figures(page)), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def manual_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
