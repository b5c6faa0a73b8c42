"""Which of the workbook's groups a sub-population's name stands for. A name is taken only where that is certain."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from hiddenpop.errors import InputError, quote, suggest
from hiddenpop.messages import setting
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.spellings import words_of

_REST = "(remaining|remainder|rest of|general|low risk)"
_REST_OF = f"({_REST} (pop(ulation)? )?{{sex}}|{{sex}} {_REST})( pop(ulation)?)?"
_NAMES = {  # whole names, in lower case and without accents
    ALL: "urban[eoa]?|urbaine?|rurale?|national|total",
    "fsw": "fsws?|(female )?sex workers?|professionnelles du sexe|travailleuses du sexe|(mujeres )?trabajadoras "
    "(sexuales|do sexo)",
    "msm": "msm|hsh|men who have sex with men|hombres que tienen sexo con hombres|homens que fazem sexo com homens",
    "idu": "pwid|idus?|udi|people who inject( drugs)?|inject(ing|ion) drug users?",
    "tgw": "tgw?|trans ?gender( women)?|mujeres trans|femmes trans(genres?)?",
    "client": "(sex work(er)? |fsw )?clients?( of (fsw|(female )?sex workers))?",
    "general_male": _REST_OF.format(sex="(males?|men)"),
    "general_female": _REST_OF.format(sex="(females?|women)"),
}
EVERY_OTHER = "*"


def placed(names: Sequence[str], said: Mapping[str, str]) -> dict[str, str]:
    """Each name's group, or all for a region's whole population. Those that cannot be placed are absent."""
    for name, group in said.items():
        if name not in (*names, EVERY_OTHER):
            raise InputError(f"The file has no sub-population {quote(name)}. {suggest(name, names) if names else ''}")
        if group not in _NAMES:
            raise InputError(f"In {setting('groups')}, {quote(group)} is no group. Choose from {', '.join(_NAMES)}.")
    found = {}
    for name in names:
        known = (group for group, pattern in _NAMES.items() if re.fullmatch(pattern, words_of(name.lower())))
        if group := said.get(name) or next(known, said.get(EVERY_OTHER, "")):
            found[name] = group
    return found
