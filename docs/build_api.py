"""Write api.md, and the package's __init__.pyi. Run it after changing a public name or docstring."""

import inspect
import re
from pathlib import Path

import hiddenpop as hp

INTRODUCTION = """# Python reference

`import hiddenpop as hp`. These names are public, and all else is private. A command's flags are its function's
arguments, with hyphens for underscores. `build_api.py` writes this page from the docstrings.
"""


def entry(name: str) -> str:
    item = getattr(hp, name)
    prose, _, example = (inspect.getdoc(item) or "").partition("\n\nExamples\n--------\n")
    text = re.sub(r"(?m)^(\w+)\n-+\n", r"**\1**\n\n", prose)
    text = re.sub(r"(?m)^(\S.*)\n    ", r"- `\1`: ", text).replace("\n    ", "\n  ")
    if inspect.isclass(item):
        members = (
            f"- `{key}`: {inspect.getdoc(part)}"
            for key, part in vars(item).items()
            if key[0] != "_" and (isinstance(part, property) or inspect.isfunction(part))
        )
        return "\n".join([f"## {name}\n\n{text}", *members, ""])
    arguments = [
        argument.replace(annotation=argument.empty) for argument in inspect.signature(item).parameters.values()
    ]
    signature = re.sub(r"<function (\w+).*?>", r"\1", str(inspect.Signature(arguments)))
    return f"## {name}\n\n`{name}{signature}`\n\n{text}\n\n```pycon\n{example}\n```\n"


def page() -> str:
    return "\n".join([INTRODUCTION, *map(entry, sorted(hp.__all__, key=lambda name: name[0].isupper()))])


def stub() -> str:
    """The public names are imported lazily, so editors and type checkers need them spelt out."""
    imports = sorted(f"from {getattr(hp, name).__module__} import {name} as {name}" for name in hp.__all__)
    return "\n".join(["# Written by docs/build_api.py.", *imports, "", "__version__: str", ""])


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), "utf-8")
    Path(hp.__file__).with_suffix(".pyi").write_text(stub(), "utf-8")
