"""Email invitations from a queue in the database, so that an outage delays them and loses nothing."""

from __future__ import annotations

import logging
import os
import smtplib
import ssl
import threading
import time
from contextlib import closing, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from django.conf import settings
from django.db import close_old_connections, transaction
from django.db.models import F
from django.utils import timezone

from hiddenpop.collect.service import coupons
from hiddenpop.collect.service.models import Coupon, Letter, Study

MOST_EMAILS = 3  # of one invitation, so that the service cannot be used to pester anyone
_TIMEOUT, _LEASE, _LONGEST_WAIT = 20, 120, 1800  # seconds
_log = logging.getLogger("hiddenpop.mail")


@transaction.atomic
def queue(coupon: Coupon, address: str) -> bool:
    if allowed := bool(Coupon.objects.filter(pk=coupon.pk, emails__lt=MOST_EMAILS).update(emails=F("emails") + 1)):
        Letter.objects.create(coupon=coupon, encrypted=settings.SITE.keys.encrypt(address))
    return allowed


def _ascii_domain(address: str) -> str:
    """Python's codec would turn ß into ss and ς into sigma, which names another domain, so those are encoded here."""
    mailbox, _, domain = address.rpartition("@")
    labels = (
        b"xn--" + label.encode("punycode") if set(label) & set("ßς") else label.encode("idna")
        for label in domain.lower().split(".")
    )
    return f"{mailbox}@{b'.'.join(labels).decode()}"


def _is_permanent(error: Exception) -> bool:
    """A 5xx reply about this recipient or message. A refused login or sender can be mended, so the letter waits."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 and code != 530 for code, _ in error.recipients.values())  # 530 asks for a login
    if isinstance(error, smtplib.SMTPDataError):
        return error.smtp_code >= 500
    return isinstance(error, UnicodeError)


def _send(letter: Letter) -> None:
    site = settings.SITE
    server = site.settings.email
    words = site.texts.get(letter.coupon.issuer.language) or next(iter(site.texts.values()))
    message = EmailMessage()
    message["From"] = server.sender
    message["To"] = _ascii_domain(site.keys.decrypt(letter.encrypted))
    message["Subject"] = words["title"]
    message["Date"], message["Message-ID"] = formatdate(usegmt=True), make_msgid(domain="invalid")
    message.set_content(f"{words['invitation']}\n{letter.coupon.link(Study.get().base_url())}\n")
    options = {"host": server.host, "port": server.port, "timeout": _TIMEOUT, "local_hostname": "localhost"}
    tls = ssl.create_default_context()
    smtp = smtplib.SMTP_SSL(context=tls, **options) if server.security == "ssl" else smtplib.SMTP(**options)
    with closing(smtp):
        if server.security == "starttls":
            smtp.starttls(context=tls)
        if server.user:
            smtp.login(server.user, os.environ.get("HIDDENPOP_SMTP_PASSWORD", ""))
        smtp.send_message(message)
        with suppress(OSError):  # the message is accepted, whatever the reply to QUIT
            smtp.quit()


def send_due() -> None:
    for letter in Letter.objects.filter(due__lte=timezone.now()).select_related("coupon__issuer")[:20]:
        mine = Letter.objects.filter(pk=letter.pk)
        if not mine.filter(due=letter.due).update(due=timezone.now() + timedelta(seconds=_LEASE)):
            continue  # another process has taken it
        try:
            if coupons.usable().filter(pk=letter.coupon_id).exists():
                _send(letter)
            mine.delete()
        except (OSError, UnicodeError) as error:
            if _is_permanent(error):
                _log.error("", extra={"safe": f"an email was refused for good ({type(error).__name__})"})
                mine.delete()
                continue
            _log.error(
                "", extra={"safe": f"an email could not be sent, and will be tried again ({type(error).__name__})"}
            )
            wait = min(2 ** min(letter.attempts, 20), _LONGEST_WAIT)
            mine.update(attempts=letter.attempts + 1, due=timezone.now() + timedelta(seconds=wait))


def start_sender() -> None:
    def work() -> None:
        while True:
            try:
                close_old_connections()
                send_due()
            except Exception:
                _log.exception("")
            time.sleep(1)

    if settings.SITE.settings.email:
        threading.Thread(target=work, daemon=True).start()
