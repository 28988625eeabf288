"""The students of a gradebook, and exact matching of a file's owner to one of them."""

import difflib
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass

from .owners import Owner
from .table import Row, Table, simple

# In the order in which one is chosen to show beside a name.
_IDS = (
    *("identifier", "id", "username", "studentid", "idnumber", "studentnumber", "userid", "sid"),
    *("sisuserid", "sisloginid", "login", "loginid", "benutzername", "matrikelnummer", "idnummer"),
    *("email", "emailaddress", "emailadresse"),
)
_NAMES = ("student", "fullname", "name", "studentname", "vollständigername")
_FORENAMES = ("firstname", "givenname", "forename", "vorname")
_SURNAMES = ("lastname", "surname", "familyname", "nachname")
_PARTICIPANT = re.compile(r"(?:Particip|Teilnehmer|Deelnemer)\D*(\d+)", re.IGNORECASE)
MAXIMUM_ROW = re.compile(r"pointspossible|max(imum)?(points|marks?|score|grade)?|outof")
_SUMMARY_ROW = re.compile(r"(class|overall)?(average|mean|median|total)s?")


@dataclass(frozen=True, slots=True)
class Person:
    """A student on one line of the gradebook."""

    line: int
    label: str
    name: str


def is_identity(heading: str) -> bool:
    return simple(heading) in (*_IDS, *_NAMES, *_FORENAMES, *_SURNAMES)


class Roster:
    """Finds a student by any identifier or by the whole name, and never by a likeness."""

    def __init__(self, table: Table, id_column: str | None) -> None:
        self._headings = [simple(cell) for cell in table.header.cells]
        ids = self._columns(*([simple(id_column)] if id_column else []), *_IDS)
        if id_column and simple(id_column) not in self._headings:
            raise ValueError(f"{table.path} has no column {id_column!r}. Check --id-column.")
        names = self._columns(*_NAMES)[:1]
        if parts := self._columns(*_FORENAMES)[:1] + self._columns(*_SURNAMES)[:1]:
            names = parts if len(parts) == 2 else parts + names
        self.columns = {*ids, *names}
        self.is_canvas = {"student", "id", "section"} <= set(self._headings)
        self.people: list[Person] = []
        self.other_rows: list[Row] = []
        self._index: dict[tuple[str, str], set[Person]] = defaultdict(set)
        self._has_participants = False
        students = []
        for row in table.rows:
            name = " ".join(word for i in names for word in row[i].split())
            id_ = next(filter(None, (row[i] for i in ids)), "")
            first = simple(next(filter(None, row.cells)))
            summary = MAXIMUM_ROW.fullmatch(first) or _SUMMARY_ROW.fullmatch(first)
            has_id = simple(id_) not in ("", first)  # Someone may be called Max.
            if (summary and not has_id) or not (
                simple(id_) or (simple(name) and not self.is_canvas)
            ):
                self.other_rows.append(row)
                continue
            id_ = match[1] if (match := _PARTICIPANT.fullmatch(id_)) else id_
            students.append((row, name, f"{name} ({id_})" if name and id_ else name or id_))
        repeats = Counter(label for _, _, label in students)
        for row, name, label in students:
            label += f", line {row.line}" * (repeats[label] > 1)
            self._add(Person(row.line, label, name), [(self._headings[i], row[i]) for i in ids])
        if not self.people:
            raise ValueError(f"{table.path} lists no students. Export the gradebook again.")

    def find(self, text: str) -> set[Person]:
        """Everyone who has this identifier, name or label."""
        return self._get("id", _identifier(text)) | self._get("name", _name(text))

    def match(self, owner: Owner) -> tuple[Person | None, str]:
        """The one student whose file this is, or else the reason why that is not known."""
        numbered = self.is_canvas if owner.system == "canvas" else self._has_participants
        if owner.system in ("canvas", "moodle") and numbered:
            found = self._get(owner.system, _identifier(owner.id))
        elif owner.system == "moodle":
            found = self._get("name", _name(owner.name))
        elif owner.system == "blackboard":
            cuts = [match.end() for match in re.finditer("_", owner.id)]
            usernames = [owner.id[cut:] for cut in cuts if len(owner.id) - cut >= len(owner.name)]
            found = set().union(*(self._get("id", _identifier(name)) for name in usernames))
        else:
            found = self.find(owner.id)
        if len(found) != 1:
            return None, self.explain(owner.name or owner.id, found)
        (person,) = found
        if owner.system in ("canvas", "moodle") and _disagree(owner.name, person.name):
            return None, f"The number is that of {person.label}, but the name is not."
        return person, ""

    def explain(self, text: str, found: set[Person]) -> str:
        if found:
            return f"It could be {' or '.join(sorted(person.label for person in found))}."
        labels = {_letters(person.name): person.label for person in self.people}
        close = difflib.get_close_matches(_letters(text), labels, n=1, cutoff=0.85)
        return f"{text} matches nobody in the gradebook." + "".join(
            f" The nearest name is {labels[key]}." for key in close
        )

    def _add(self, person: Person, ids: list[tuple[str, str]]) -> None:
        self.people.append(person)
        keys = [("name", _name(person.name)), ("name", _name(person.label))]
        for heading, value in ids:
            keys += [("id", _identifier(form)) for form in (value, value.partition("@")[0])]
            if match := _PARTICIPANT.fullmatch(value):
                self._has_participants = True
                keys += [(kind, _identifier(match[1])) for kind in ("moodle", "id")]
            elif heading == "id":
                keys.append(("canvas", _identifier(value)))
        for key in keys:
            if key[1]:
                self._index[key].add(person)

    def _get(self, kind: str, key: str) -> set[Person]:
        return self._index.get((kind, key), set())

    def _columns(self, *headings: str) -> list[int]:
        return [self._headings.index(name) for name in headings if name in self._headings]


def _identifier(text: str) -> str:
    """Spreadsheets drop the zeros before a number, and may group its digits or add decimals."""
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    if re.fullmatch(r"\d{1,3}([ ,.]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    return match[1] if (match := re.fullmatch(r"'?0*(\d+)(?:[.,]0{1,2})?", text)) else text


def _name(text: str) -> str:
    text = re.sub("['’]", "", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(sorted(re.findall(r"[^\W_]+", text)))


def _letters(text: str) -> str:
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text).casefold())


def _disagree(in_file: str, in_gradebook: str) -> bool:
    """Whether the names share no word. File names may lose accents, or the accented letters."""
    words = re.findall(r"[^\W\d_]{2,}", in_gradebook)
    forms = {_letters(form) for w in words for form in (w, re.sub("[^A-Za-z]", "", w))} - {""}
    written = _letters(in_file)
    if not forms or written in ("", "anon") or _PARTICIPANT.fullmatch(f"{in_file}0"):
        return False
    return not any(form in written for form in forms)
