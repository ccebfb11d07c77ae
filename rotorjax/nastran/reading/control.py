"""The executive and case control: which solution, on which sets."""

import re
from dataclasses import dataclass, field

from rotorjax.errors import InputError, warn
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.lines import Line

SOLUTIONS = {
    "SESTATIC": 101,
    "SEMODES": 103,
    "SEDCEIG": 107,
    "SEDFREQ": 108,
    "SEDTRAN": 109,
    "SEMCEIG": 110,
    "SEMFREQ": 111,
    "SEMTRAN": 112,
}
# A command may be cut down to its first four letters.
SELECTIONS = [
    "SPC",
    "MPC",
    "METHOD",
    "CMETHOD",
    "RMETHOD",
    "MODSEL",
    "LOAD",
    "DLOAD",
    "FREQUENCY",
    "TSTEP",
    "DISPLACEMENT",
    "AUTOSPC",
    "RESVEC",
    "STATSUB",
]
HARMLESS = """TITLE SUBTITLE LABEL ECHO LINE MAXLINES VECTOR VELOCITY ACCELERATION STRESS ELSTRESS STRAIN FORCE
ELFORCE SPCFORCES MPCFORCES OLOAD ESE EKE EDE GPFORCE GPSTRESS GPKE STRFIELD SDISPLACEMENT SVECTOR MEFFMASS
WEIGHTCHECK GROUNDCHECK ELSUM SEALL OFREQUENCY OTIME OMODES PAGE ANALYSIS""".split()  # noqa: SIM905

_COMMAND = re.compile(r"([A-Z][A-Z0-9]*)\s*(?:\(([^)]*)\))?\s*[=,]?\s*(.*)")


@dataclass
class Subcase:
    """Each selection is a card whose fields are its value and then its options."""

    number: int
    selections: dict[str, Card] = field(default_factory=dict)
    sets: dict[int, Card] = field(default_factory=dict)
    parameters: list[Card] = field(default_factory=list)

    def members(self, selection: Card, among: range | list[int]) -> list[int]:
        """Those of `among` that are in the SET which a command names."""
        if (card := self.sets.get(selection.integer(0, "the set"))) is None:
            raise selection.error(f"there is no SET {selection.text(0)} in the case control")
        if card.text(1) == "ALL":
            return list(among)
        chosen: set[int] = set()
        index, excepted = 1, range(0)
        while index < len(card.fields):
            first = card.integer(index, "a member")
            last = card.integer(index + 2, "THRU") if card.text(index + 1) == "THRU" else None
            span = {each for each in among if first <= each <= (first if last is None else last)}
            # The numbers after EXCEPT are left out for as long as they lie inside the range before it.
            if first in excepted:
                chosen -= span
            else:
                chosen, excepted = chosen | span, range(0)
            index += 1 if last is None else 3
            if last is not None and card.text(index) == "EXCEPT":
                index, excepted = index + 1, range(first, last + 1)
        return sorted(chosen)


def solution(executive: list[Line]) -> Card | None:
    found = None
    for line in executive:
        verb, *words = re.split(r"[\s,=]+", line.text.upper().strip())
        if verb == "SOL" and words:
            found = Card("SOL", line.place, [str(SOLUTIONS.get(words[0], words[0]))])
        elif verb == "RESTART":
            raise InputError(line.place, "RESTART is not supported; give the whole model in the deck")
    for line in [line for line in executive if line.text.upper().split()[0] in ("ALTER", "MALTER")][:1]:
        warn(f"{line.place}: DMAP is not carried out; if this ALTER changes the model, the results differ")
    return found


def subcases(lines: list[Line]) -> list[Subcase]:
    """What stands above the first SUBCASE holds for all of them."""
    cases = [Subcase(1)]
    for place, text in _statements(lines):
        if not (parts := _COMMAND.fullmatch(text)):
            raise InputError(place, f"{text!r} is not a case control command")
        verb, options, value = parts.groups("")
        words, case = [word for word in re.split(r"[\s,=]+", value) if word], cases[-1]
        if verb == "OUTPUT":
            # Requests for plots fill the rest of the section.
            if options:
                break
        elif verb == "PARAM":
            case.parameters.append(Card("PARAM", place, words))
        elif verb == "SET":
            card = Card("SET", place, words)
            case.sets[card.integer(0, "its number")] = card
        elif _spelled(verb, ["SUBCASE"]):
            top = cases[0]
            number = Card("SUBCASE", place, words).integer(0, "its number")
            cases.append(Subcase(number, dict(top.selections), dict(top.sets), list(top.parameters)))
        elif name := _spelled(verb, SELECTIONS):
            case.selections[name] = Card(name, place, ["".join(words[:1]), *re.split(r"[\s,=]+", options.strip())])
        elif not _spelled(verb, HARMLESS):
            raise InputError(place, f"the command {verb} is not supported, and may change the answer; take it out")
    return cases[1:] or cases


def _spelled(verb: str, names: list[str]) -> str | None:
    return next((name for name in names if verb == name or (len(verb) >= 4 and name.startswith(verb))), None)


def _statements(lines: list[Line]) -> list[Line]:
    """A SET goes on after a comma at the end of its line."""
    joined: list[Line] = []
    for place, text in lines:
        if joined and joined[-1].text.startswith("SET") and joined[-1].text.endswith(","):
            joined[-1] = Line(joined[-1].place, f"{joined[-1].text} {text.upper().strip()}")
        else:
            joined.append(Line(place, text.upper().strip()))
    return joined
