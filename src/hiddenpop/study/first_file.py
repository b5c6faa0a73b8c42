"""A first study file: what is plain is written down, and each doubt is a question in a comment."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from hiddenpop.answers.values.non_answers import SuspectCodes
from hiddenpop.answers.variables import Kinds, read_variables
from hiddenpop.errors import InputError
from hiddenpop.files.write import write_files
from hiddenpop.messages import Message, Setting, together
from hiddenpop.options.wording import as_key, key_lines, section_of
from hiddenpop.results import Note, distinct
from hiddenpop.study.gathered_codes import with_codes_gathered
from hiddenpop.study.reading import read_survey
from hiddenpop.study.settings import FORMAT, path_from, with_paths
from hiddenpop.survey.meanings.suggestions import suggestions
from hiddenpop.survey.screening import reason_to_leave_out
from hiddenpop.survey.survey import Survey, respondents

_WIDTH = 116
_OPENING = """\
# A first study file. A line that begins with # is a comment: to take a suggestion, delete the # before it.
# Then run: hiddenpop analyze {name}
format = {format}
"""
_CLOSING = """
# With knows_positive and on_art declared, this heading alone gives the treatment cascade.
# [cascade]

# This one gives every standard indicator that the meanings allow.
# [indicators]
"""


def doubts_of(survey: Survey) -> tuple[Note, ...]:
    """All that can be said before any analysis: the notes of reading, who has HIV, and codes for no answer."""
    people, suspects = respondents(survey), []
    for name in people.cells.columns:
        with suppress(InputError):
            if not reason_to_leave_out(people.cells, people.roles, name):
                notes = read_variables(people.cells, name, Kinds())[0].notes
                suspects += [note for note in notes if isinstance(note, SuspectCodes)]
    notes = (*survey.notes, *people.meanings.doubts, *suspects)
    return distinct(with_codes_gathered(notes, people.cells, people.roles.identifiers()))


def write_first_study(files: Sequence[Path], target: Path, options: Mapping[str, Any]) -> None:
    """It is written even if the survey cannot be read yet, with the problems as its questions."""
    if target.suffix.lower() != ".toml" or target.exists():
        raise InputError(
            f"{target} {'already exists' if target.exists() else 'must end in .toml'}. Choose another name."
        )
    keys = {"file": files[0] if len(files) == 1 else list(files), **options}
    for path in (path for path in files if not path.is_file()):
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    meanings, guesses = dict(keys.pop("meanings", {})), list[tuple[str, str, str]]()
    doubts: Sequence[Message]
    try:
        survey = read_survey(keys["file"], **options)
    except InputError as error:
        doubts = error.problems
    else:
        people = respondents(survey)
        keys |= survey.columns
        meanings |= {key: meaning.text for key, meaning in people.meanings.known.items() if meaning.plain}
        plain, guesses = suggestions(people)
        meanings |= {key: text for key, text in plain.items() if key not in meanings}
        doubts = [note for note in doubts_of(survey) if note.warning]
        if people.sites and people.sites.sizes is None:
            sizes = Setting("site_sizes", dict.fromkeys(people.sites.names, 0))
            doubts = [
                *doubts,
                Message(f"How many of the population live at each site? To pool them, give {sizes.slot}."),
            ]
    keys = with_paths(keys, lambda path: path_from(target.parent, Path(path)))
    joins = keys.pop("join", ())
    lines = [_OPENING.format(name=target.name, format=FORMAT), "[survey]", *_lines(keys)]
    of_meanings = [doubt for doubt in doubts if any(named.key == "meanings" for named in doubt.settings)]
    lines += _questions([doubt for doubt in doubts if doubt not in of_meanings], "survey", keys)
    for join in joins:
        lines += ["", "[[survey.join]]", *_lines(join)]
    lines += ["", "[meanings]", *_lines(meanings), *_questions(of_meanings, "meanings", {})]
    for key, text, question in (guess for guess in guesses if guess[0] not in meanings):
        lines += ["", *_comment(question), *(f"# {line}" for line in _lines({key: text}))]
    write_files(target.parent, {target.name: "\n".join([*lines, _CLOSING]).encode()})


def _lines(keys: Mapping[str, Any]) -> list[str]:
    return [line for key, value in keys.items() for line in key_lines(Setting(key, value))]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_long_words=False)


def _questions(doubts: Iterable[Message], section: str, given: Mapping[str, Any]) -> Iterator[str]:
    """A key can stand only once in its section, so the fixes that share one are written as one."""
    asked: dict[str, list[Message]] = {}
    for doubt in doubts:
        own = [fix for fix in doubt.fix if section_of(fix) == section]
        asked.setdefault(own[0].key if own else doubt, []).append(doubt)
    for key, alike in asked.items():
        fixes = [next((fix for fix in doubt.fix if fix.key == key), None) for doubt in alike]
        yield ""
        for doubt, fix in zip(alike, fixes, strict=True):
            yield from _comment(doubt.worded(partial(_in_comment, fix)))
        if values := [fix.value for fix in fixes if fix]:
            if key in given:
                yield f"# It takes the place of the {key} above."
            yield from (f"# {line}" for line in key_lines(Setting(key, together([given.get(key), *values]))))


def _in_comment(offered: Setting | None, named: Setting) -> str:
    return "the line below" if named == offered else as_key(named)
