"""What a study's [report] adds to its published files, and the care of the folder that holds them."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import count
from pathlib import Path

from hiddenpop.errors import InputError, Problems, listing, quote, require_choice, suggest
from hiddenpop.files.read import read_bytes
from hiddenpop.files.write import same_file
from hiddenpop.messages import setting
from hiddenpop.options.outputs import PARTS, REST
from hiddenpop.report.published.cover import Chapter, Cover
from hiddenpop.report.published.languages.catalogue import words_in
from hiddenpop.report.reports import PUBLISH
from hiddenpop.results import Note, Result
from hiddenpop.study.settings import ReportSettings

_LARGEST_LOGO, _MOST_PIXELS, _LOGO_PIXELS = 5_000_000, 25_000_000, (900, 300)
_TOPICS = [str(number) for number in range(1, 23)]
_SET_ASIDE = "set-aside"


def read_cover(report: ReportSettings, home: Path) -> Cover:
    """It is checked before the long work."""
    problems, logo = Problems(), b""
    translations = home / report.translations if report.translations else None
    with problems.gather():
        words_in(report.language, translations)
    with problems.gather():
        logo = _logo(home / report.logo) if report.logo else b""
    for name, times in Counter(name for chapter in report.chapters for name in chapter.parts).items():
        with problems.gather():
            require_choice("A chapter's part", name, (*PARTS, REST))
        if times > 1:
            problems.add(f"The part {quote(name)} is in {times} chapters. Name it in one.")
    if any(chapter.text and not chapter.title for chapter in report.chapters):
        problems.add("A chapter with text needs a title.")
    if strays := [quote(topic) for topic in report.checklist if topic not in _TOPICS]:
        problems.add(f"[report.checklist] takes the topics' numbers, from 1 to 22, not {listing(strays)}.")
    problems.raise_any()
    return Cover(
        language=report.language,
        translations=translations,
        also=tuple(report.also),
        population=report.population or "",
        place=report.place or "",
        period=report.period or "",
        messages=tuple(filter(str.strip, report.messages)),
        logo=logo,
        chapters=tuple(Chapter(each.title, each.text, tuple(each.parts)) for each in report.chapters),
        priority=tuple(report.priority),
        checklist=report.checklist,
    )


def _logo(path: Path) -> bytes:
    """Only its pixels are kept, since a picture's file can say who made it, and where."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(read_bytes(path, _LARGEST_LOGO)), formats=["PNG", "JPEG"]) as image:
            if image.width * image.height > _MOST_PIXELS:
                raise InputError(f"{path.name} has over {_MOST_PIXELS:,} pixels. Save a smaller copy.")
            small = ImageOps.exif_transpose(image).convert("RGBA")
    except (OSError, Image.DecompressionBombError):
        raise InputError(f"{path.name} cannot be read as a picture. Save the logo as PNG or JPEG.") from None
    small.thumbnail(_LOGO_PIXELS)
    Image.frombytes("RGBA", small.size, small.tobytes()).save(png := io.BytesIO(), "PNG")
    return png.getvalue()


def priority_notes(cover: Cover, results: Mapping[str, Result]) -> list[Note]:
    table = results["indicators"].table if "indicators" in results else None
    known = [] if table is None else [*table.indicator.unique(), *table.title.unique()]
    return [
        Note(
            f"{setting('priority', section='report')} names {quote(name)}, which is no indicator here. "
            f"{suggest(name, known)}",
            warning=True,
            kind="no-such-indicator",
            subject=name,
        )
        for name in cover.priority
        if name not in known
    ]


def set_aside(folder: Path, written: Collection[str], inputs: Sequence[Path]) -> list[Note]:
    """Move out of publish/ whatever this run did not write. An earlier run's figures could be subtracted from these."""
    strays = [
        path
        for path in sorted((folder / PUBLISH).glob("*"))
        if PUBLISH + path.name not in written and not any(same_file(path, source) for source in inputs)
    ]
    try:
        for path in strays:
            (folder / _SET_ASIDE).mkdir(exist_ok=True)
            names = (folder / _SET_ASIDE / (f"{number}-" * (number > 1) + path.name) for number in count(1))
            path.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(
            f"{path} is not of this run, and cannot be moved: {error.strerror}. Close it, and run again."
        ) from None
    summary = (
        f"Moved from {PUBLISH} to {_SET_ASIDE}/, as this run did not write them: "
        f"{listing(path.name for path in strays)}."
    )
    return [Note(summary, warning=True, kind="set-aside")] if strays else []
