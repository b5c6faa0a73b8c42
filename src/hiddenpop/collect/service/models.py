"""What the service stores. No code, address or contact is held in the clear."""

from __future__ import annotations

import secrets
from datetime import datetime

from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import connection, models
from django.utils import timezone

from hiddenpop.collect.service import codes

MANAGER, FIELDWORKER, CASHIER, VIEWER = ROLES = ("manager", "fieldworker", "cashier", "viewer")
COUNSELLOR, LABORATORY = IN_PERSON_ROLES = ("counsellor", "laboratory")
ANSWERING, FINISHED, INELIGIBLE, WITHDRAWN = "answering", "finished", "ineligible", "withdrawn"
REPLACED = "replaced"  # staff replaced their coupon before they finished
REFUSED = "refused"  # they were eligible at reception, and did not consent
ACCEPTED, REJECTED = "accepted", "rejected"
TAKING_PART, RECRUITING = "taking part", "recruiting"
FLAGS = ("repeated_contact", "repeated_ip", "fast", "changed_eligibility", "repeated_identifier")
BLANK: dict[str, object] = {"answers": {}, "passed": [], "record": {}, "offered": {}}  # a sitting, once erased


def nonce() -> str:
    return secrets.token_hex(16)


class Staff(AbstractBaseUser):
    username = models.CharField(max_length=60, unique=True)
    role = models.CharField(max_length=20)
    is_active = models.BooleanField(default=True)
    site = models.CharField(max_length=60, blank=True, default="")  # blank for every site

    USERNAME_FIELD = "username"
    objects = BaseUserManager()


class Study(models.Model):
    """The one row of settings that staff can change."""

    seal = models.CharField(max_length=32)  # ties the database to its keys
    address = models.CharField(max_length=200, default="http://127.0.0.1:8000")  # where it was last served
    coupons = models.PositiveIntegerField(
        "Invitations for each respondent", default=4, validators=[MaxValueValidator(10)]
    )
    expiry_days = models.PositiveIntegerField(
        "Days until a new invitation expires", default=28, validators=[MinValueValidator(1), MaxValueValidator(3650)]
    )
    target_size = models.PositiveIntegerField("Target size (blank for none)", null=True, blank=True)
    last_wave = models.PositiveIntegerField("Last wave (blank for none; seeds are wave 0)", null=True, blank=True)
    fast_minutes = models.PositiveIntegerField("Review those who finish in fewer minutes than", default=3)
    reward_taking_part = models.PositiveIntegerField("Reward for taking part", default=0)
    reward_recruiting = models.PositiveIntegerField("Reward for each recruit", default=0)
    currency = models.CharField(max_length=10, blank=True)
    closed = models.BooleanField("Close the study", default=False)

    @classmethod
    def get(cls) -> Study:
        return cls.objects.get()

    @staticmethod
    def is_closed() -> bool:
        """In SQL for the same reason as `Respondent.at_browser`."""
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM service_study WHERE closed")
            return cursor.fetchone() is not None

    def base_url(self) -> str:
        return settings.SITE.settings.public_url.rstrip("/") or self.address

    def is_open(self) -> bool:
        return not self.closed and (
            self.target_size is None or Respondent.objects.filter(status=FINISHED).count() < self.target_size
        )


class FormVersion(models.Model):
    file = models.CharField(max_length=40)  # in the study's folder
    name = models.TextField()
    digest = models.CharField(max_length=64, unique=True)
    xform = models.TextField()
    attached = models.JSONField(default=dict)
    workbook = models.BinaryField()  # for the record
    first_served = models.DateTimeField(default=timezone.now)


class Sitting(models.Model):
    """One person's answers to one form."""

    form_version = models.ForeignKey(FormVersion, models.PROTECT, null=True, related_name="+")
    status = models.CharField(max_length=12, default=ANSWERING, db_index=True)
    language = models.CharField(max_length=100)
    nonce = models.CharField(max_length=32, default=nonce)  # a respondent's private code is derived from it
    answers = models.JSONField(default=dict)  # by field, as given
    passed = models.JSONField(default=list)  # the fields that they have been shown and have moved on from
    record = models.JSONField(default=dict)  # by column: the answers that are relevant, and the calculations
    offered = models.JSONField(default=dict)  # by column: the options that a filter left
    started = models.DateTimeField(default=timezone.now)
    last_seen = models.DateTimeField(default=timezone.now)
    finished = models.DateTimeField(null=True)
    interviewer = models.CharField(max_length=60, blank=True, default="")

    class Meta:
        abstract = True


class Respondent(Sitting):
    recruiter = models.ForeignKey("self", models.PROTECT, null=True, related_name="recruits")
    wave = models.PositiveIntegerField()
    code_digest = models.CharField(max_length=32, unique=True)
    reference_digest = models.CharField(max_length=32, db_index=True, default="")
    browser_digest = models.CharField(max_length=32, db_index=True)
    ip_code = models.CharField(max_length=32, db_index=True)
    repeated_contact = models.BooleanField(default=False)
    repeated_ip = models.BooleanField(default=False)
    fast = models.BooleanField(default=False)
    changed_eligibility = models.BooleanField(default=False)  # they were about to be turned away, and went back
    review = models.CharField(max_length=10, blank=True)
    # Of a study run in person, which has a row for everyone who was screened.
    site = models.CharField(max_length=60, blank=True, default="")
    received_by = models.CharField(max_length=60, blank=True, default="")
    reason = models.TextField(blank=True, default="")  # why they did not take part, or no longer count
    visitor_digest = models.CharField(max_length=32, db_index=True, default="")  # of their self-made identifier
    repeated_identifier = models.BooleanField(default=False)

    @classmethod
    def at_browser(cls, digest: str, seen_since: datetime) -> Respondent | None:
        """Every page asks this, and Django takes far longer to write the query than the database to answer it."""
        found = cls.objects.raw("SELECT * FROM service_respondent WHERE browser_digest = %s ORDER BY id", [digest])
        return next((respondent for respondent in found if respondent.last_seen > seen_since), None)

    @property
    def label(self) -> str:
        return f"R{self.pk:05d}"

    @property
    def code(self) -> str:
        return codes.derive(self.nonce)

    @property
    def reference(self) -> str:
        """For rewards. It cannot be guessed, and is not the id that their answers are exported under."""
        return codes.reference(self.nonce)

    @property
    def record_page(self) -> str:
        return f"/staff/people/{self.reference}/"

    @property
    def minutes(self) -> float | None:
        timed = self.finished and self.status == FINISHED
        return round((self.finished - self.started).total_seconds() / 60, 1) if timed else None

    @property
    def flags(self) -> list[str]:
        return [name.replace("_", " ") for name in FLAGS if getattr(self, name)]


class Contact(models.Model):
    respondent = models.OneToOneField(Respondent, models.CASCADE)
    encrypted = models.TextField()
    fingerprint = models.CharField(max_length=32, db_index=True)


class Coupon(models.Model):
    nonce = models.CharField(max_length=32)  # its code is derived from it
    digest = models.CharField(max_length=32, unique=True)
    issuer = models.ForeignKey(Respondent, models.PROTECT, null=True, related_name="issued")
    holder = models.OneToOneField(Respondent, models.PROTECT, null=True, related_name="coupon")
    expires = models.DateTimeField()
    void = models.BooleanField(default=False)
    is_replacement = models.BooleanField(default=False)  # staff hand it over; the recruiter is not shown it
    site = models.CharField(max_length=60, blank=True, default="")
    presented = models.DateTimeField(null=True)  # when it was first brought to reception
    emails = models.PositiveIntegerField(default=0)

    @property
    def code(self) -> str:
        return codes.derive(self.nonce)

    def link(self, base: str) -> str:
        return f"{base}/c/{self.code}"


class Reward(models.Model):
    """Each finished questionnaire earns at most one reward of each kind, which the database enforces."""

    kind = models.CharField(max_length=12)
    source = models.ForeignKey(Respondent, models.PROTECT, related_name="+")
    earner = models.ForeignKey(Respondent, models.PROTECT, related_name="rewards")
    amount = models.PositiveIntegerField()
    paid = models.DateTimeField(null=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["kind", "source"], name="one_reward_of_each_kind"),)


class FollowUp(Sitting):
    respondent = models.OneToOneField(Respondent, models.CASCADE)


class Specimen(models.Model):
    """Its number outlives a withdrawal, so that a result which comes later is known to be unwanted."""

    number = models.CharField(max_length=12, unique=True)
    respondent = models.OneToOneField(Respondent, models.PROTECT, null=True)
    site = models.CharField(max_length=60)


class Signed(models.Model):
    who = models.CharField(max_length=60)
    when = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True


class Result(Signed):
    specimen = models.ForeignKey(Specimen, models.CASCADE, related_name="results")
    test = models.TextField()
    value = models.TextField()  # as the laboratory wrote it, such as <40
    given_back = models.DateTimeField(null=True)
    given_by = models.CharField(max_length=60, blank=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["specimen", "test"], name="one_result_of_each_test"),)


class Referral(Signed):
    respondent = models.ForeignKey(Respondent, models.CASCADE, related_name="referrals")
    service = models.TextField()


class Correction(Signed):
    respondent = models.ForeignKey(Respondent, models.CASCADE, related_name="corrections")
    column = models.TextField()
    old = models.TextField()
    new = models.TextField()
    reason = models.TextField()


class Letter(models.Model):
    """An invitation waiting to be emailed. It is deleted once sent."""

    coupon = models.ForeignKey(Coupon, models.CASCADE)
    encrypted = models.TextField()
    due = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveIntegerField(default=0)


class Failure(models.Model):
    """A wrong code or password, under a keyed hash of where it came from."""

    bucket = models.CharField(max_length=32, db_index=True)
    when = models.DateTimeField(default=timezone.now, db_index=True)


class AuditEntry(models.Model):
    when = models.DateTimeField(default=timezone.now)
    who = models.CharField(max_length=60)
    what = models.TextField()


def audit(who: object, what: str) -> None:
    AuditEntry.objects.create(who=str(who), what=what)
