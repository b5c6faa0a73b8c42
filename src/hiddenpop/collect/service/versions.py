"""Every version of a form is kept. A person finishes the one that they began, and is exported by it."""

from __future__ import annotations

import hashlib
import json
from functools import cache

from django.conf import settings
from django.db import transaction

from hiddenpop.collect.config import QUESTIONNAIRE
from hiddenpop.collect.questionnaire.xform import Form
from hiddenpop.collect.service.models import FormVersion, Study


@transaction.atomic
def keep(form: Form, file: str) -> int:
    """The id of the version that `form` is, which is new unless it was served before."""
    digest = hashlib.sha256(json.dumps([file, form.xform, form.attached]).encode()).hexdigest()
    list(Study.objects.select_for_update())  # servers that start together queue here
    if known := FormVersion.objects.filter(digest=digest).values_list("pk", flat=True).first():
        return int(known)
    names = set(FormVersion.objects.filter(file=file).values_list("name", flat=True))
    name = form.version or str(len(names) + 1)
    version = FormVersion.objects.create(
        file=file,
        name=f"{name} ({len(names) + 1})" if name in names else name,
        digest=digest,
        xform=form.xform,
        attached=form.attached,
        workbook=(settings.SITE.folder / file).read_bytes(),
    )
    return int(version.pk)


@cache
def current(file: str = QUESTIONNAIRE) -> int:
    """The version that those who start now get."""
    return keep(settings.SITE.form if file == QUESTIONNAIRE else settings.SITE.follow_up, file)


@cache
def form_of(version: int) -> Form:
    return Form(*FormVersion.objects.values_list("xform", "attached").get(pk=version))
