"""One respondent's way through a form: its pages, whether each answer stands, and whether they are eligible."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from hiddenpop.collect.questionnaire.instance import CONTROL_CHARACTERS, Field, Instance, stored
from hiddenpop.collect.questionnaire.items import SELECTS, UNANSWERABLE, Text
from hiddenpop.collect.questionnaire.typed import LONGEST_ANSWER, Reading, as_typed, read_answer

MORE = ("no", "yes")  # the answers to "add another?"
_NOT_ELIGIBLE = ("0", "false", "no")


class Interview(Instance):
    def value(self, field: Field) -> str:
        """A timestamp is only its date, since a time of day could be matched to a visit."""
        return stored(field.node.value)[: len("2024-12-31") if field.item.timestamp else None]

    def record(self) -> dict[str, str]:
        """The relevant answers and calculations, by column."""
        return {
            field.column: self.value(field)
            for field in self.fields
            if field.column
            and not field.item.left_out
            and (field.item.kind not in ("note", "header") or self.value(field))
        }

    def relevant_answers(self) -> dict[str, str]:
        """What is stored, less the answers to questions that no longer apply."""
        keys = {field.key for field in self.fields}
        return {name: text for name, text in self.answers.items() if name[name.find("/") :] in keys}

    def options_offered(self) -> dict[str, str]:
        """By column, for each multiple choice whose options depend on other answers."""
        filtered = (field for field in self.fields if field.item.kind == "many" and field.item.filtered)
        return {field.column: " ".join(self.choices(field)) for field in filtered}

    def choices(self, field: Field) -> dict[str, Text]:
        """Each one's label, by its name."""
        item, found = field.item, dict[str, Text]()
        for row in self.offered(field):
            found.setdefault(row.cell(item.choice_columns[0]), self.form.choice_label(item, row))
        return found

    def is_asked(self, field: Field) -> bool:
        """A question whose filter leaves no choice is not: nobody could get past it."""
        return field.item.kind != "calculate" and not self.has_no_choices(field)

    def takes_answer(self, field: Field) -> bool:
        return field.item.kind not in UNANSWERABLE and not self.holds(field.item, "readonly", field.node, False)

    def is_required(self, field: Field) -> bool:
        item = field.item
        return item.kind == "more" or (item.kind != "header" and self.holds(item, "required", field.node, False))

    def pages(self) -> list[list[Field]]:
        """A field-list group is a page, and so is each other question, with any plain notes just before it."""

        def leads_on(field: Field) -> bool:
            return field.item.kind == "note" and field.page == field.key and "required" not in field.item.rules

        pages: list[list[Field]] = []
        for field in filter(self.is_asked, self.fields):
            if pages and (pages[-1][-1].page == field.page or all(map(leads_on, pages[-1]))):
                pages[-1].append(field)
            else:
                pages.append([field])
        return pages

    def read(self, field: Field, given: Sequence[str]) -> Reading:
        return read_answer(field.item, given, str(self.now)[: len("2024-12-31")])

    def unread(self, field: Field) -> Reading | None:
        """Why what was last typed there is no answer."""
        typed = self.answers.get(f"typed:{field.key}")
        if typed is None:
            return None
        reading = self.read(field, [typed])
        return reading if reading.fault else Reading(fault="text")  # what was wrong with it could not be stored

    def shown(self, field: Field) -> str:
        """What its box holds."""
        return self.answers.get(f"typed:{field.key}", as_typed(field.item, self.value(field)))

    def fault(self, field: Field) -> str:
        """Why nobody may go past the field as it stands; empty if they may."""
        item, value = field.item, self.value(field)
        if item.kind == "too_many":
            return item.kind
        if not self.takes_answer(field):
            return "stop" if item.kind != "calculate" and not value and self.is_required(field) else ""
        if unread := self.unread(field):
            return unread.fault
        if not value:
            return "required" if self.is_required(field) else ""
        if item.kind in SELECTS or item.kind == "more":
            names = {row.cell(item.choice_columns[0]) for row in self.offered(field)} or set(MORE)
            chosen = set(value.split()) if item.kind in ("many", "rank") else {value}
            if item.kind == "rank" and chosen != names:
                return item.kind
            if not chosen <= names:
                return "choice"
        return "" if self.holds(item, "constraint", field.node, True) else "constraint"

    def take(self, field: Field, given: Sequence[str]) -> None:
        """What cannot be read leaves the earlier answer in place. Call `settle` afterwards."""
        reading = self.read(field, given)
        if reading.fault:
            self.answers[f"typed:{field.key}"] = CONTROL_CHARACTERS.sub("", given[-1][:LONGEST_ANSWER])
        else:
            self.answers.pop(f"typed:{field.key}", None)
            self.set_answer(field, reading.answer)

    def answer(self, page: Sequence[Field], typed: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """Take a whole page's answers. Returns each fault by key."""
        for field in filter(self.takes_answer, page):
            self.take(field, typed.get(field.key, ()))
        self.settle()
        faults = self.faults({field.key for field in page})
        if not faults:
            self.latch()
        return faults

    def faults(self, keys: Collection[str]) -> dict[str, str]:
        asked = (field for field in self.fields if field.key in keys and self.is_asked(field))
        return {field.key: fault for field in asked if (fault := self.fault(field))}

    def _refusals(self, name: str) -> list[Field]:
        named = (field for field in self.fields if field.item.name == name)
        return [field for field in named if self.value(field).lower() in _NOT_ELIGIBLE]

    def says_no(self, name: str) -> bool:
        return bool(self._refusals(name))

    def grounds_to_refuse(self, name: str, passed: Collection[str]) -> list[Field] | None:
        """The questions behind a calculation `name` that says no; None unless it does, and they are all settled.

        A question is settled once the person has gone past it with an answer that stands. One that is not relevant
        needs no answer, but whatever makes it so is among the questions.
        """
        for verdict in self._refusals(name):
            inputs = self.form.dependencies.inputs(verdict.item)
            grounds = [field for field in self.fields if field.item in inputs and self.is_asked(field)]
            if all(field.key in passed and not self.fault(field) for field in grounds):
                return grounds
        return None
