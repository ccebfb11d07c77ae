"""The bulk data by kind of card, and what is done with each kind."""

from collections.abc import Iterable
from typing import Any

from rotorjax.errors import warn
from rotorjax.nastran.reading.cards import Card


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


READ = _names("""GRID GRDSET CORD2R CORD2C CORD2S MAT1 CBAR CBEAM CROD CONROD PBAR PBARL PBEAM PBEAML PROD CONM2
CELAS1 CELAS2 CDAMP1 CDAMP2 CBUSH PELAS PDAMP PBUSH RBE2 RBE3 MPC MPCADD SPC SPC1 SPCADD ROTORD ROTORG ROTORB
TABLED1 DDVAL EIGRL EIGC PARAM CHEXA CPENTA CTETRA CQUAD4 CTRIA3 PSOLID PSHELL""")
# These act only where a command or another card names them, and then that one is refused.
INERT = _names("""MDLPRM USET USET1 PLOTEL SUPORT SUPORT1 GROUP SET1 SET3 EIGR EIGB CORD1R CORD1C CORD1S MAT2 MAT4
MAT5 MAT8 MAT9 ASET ASET1 PCOMP PSHEAR PTUBE PGAP PVISC PMASS PBEAR TABLED2 TABLED3 TABLED4 TABLEM1 TABLEST
TABDMP1 NSM NSM1 NSML NSML1 NSMADD DMIG NLPARM TSTEPNL TEMP TEMPD TIC SPCD DESVAR DVPREL1 DVMREL1 DRESP1 DRESP2
DCONSTR DCONADD DOPTPRM DSCREEN""")
LOADS = _names("""LOAD FORCE FORCE1 FORCE2 MOMENT MOMENT1 MOMENT2 GRAV RFORCE RFORCE1 RFORCE2 ACCEL ACCEL1 PLOAD
PLOAD1 PLOAD2 PLOAD4 DLOAD RLOAD1 RLOAD2 TLOAD1 TLOAD2 DAREA DPHASE DELAY FREQ FREQ1 FREQ2 FREQ3 FREQ4 FREQ5
TSTEP LSEQ""")
# No public source gives the fields of these, and a guess could reverse an instability in silence.
IN_THE_NATIVE_FORMAT = {
    "CBEAR": "a [[bearing]]",
    "ROTPARM": "reference = true on a [[rotor]], and energy_shares",
    "ROTSE": "the reduction CraigBampton",
}

PARAMETERS = _names("G W3 W4 WTMASS COUPMASS AUTOSPC ROTSYNC ROTCMRF RSPDTYPE MODTRK ROTCOUP PHIBGN PHIDEL PHINUM")
HARMLESS_PARAMETERS = _names("""POST POSTEXT OGEOM OUGCORD GRDPNT PRTMAXIM PRGPST K6ROT SNORM MAXRATIO BAILOUT
NOCOMPS OIBULK OMACHPR UNITSYS TINY NEWSEQ DDRMM CURVPLOT ROTCSV ROTGPF RLOOPNEW BRSYMFAC MTREPSI MTREPSR MTRFCTD
MTRFCTV MTRFMAX MTRRMAX MTRSKIP""")
# With the value at which each does nothing.
REFUSED_PARAMETERS = {
    "ALPHA1": 0,
    "ALPHA2": 0,
    "INREL": 0,
    "LMODES": 0,
    "LFREQ": 0,
    "HFREQ": 1e30,
    "CK1": 1,
    "CM1": 1,
    "CB1": 1,
}
# Every card that a static load set can hold. Those that we do not read are refused if they are in it.
IN_A_SET = " ".join(
    sorted(name for name in LOADS | {"SPCD"} if name.startswith(("FORCE", "MOM", "GRAV", "RFO", "ACC", "PLO", "SPCD")))
)


class Bulk:
    def __init__(self, cards: Iterable[Card]) -> None:
        self._cards: dict[str, list[Card]] = {}
        for card in cards:
            if card.name in IN_THE_NATIVE_FORMAT:
                raise card.error(f"is not supported; in a native model, use {IN_THE_NATIVE_FORMAT[card.name]}")
            if card.name not in READ | INERT | LOADS:
                raise card.error(f"{card.name} is not supported, and may change the answer; replace it or take it out")
            self._cards.setdefault(card.name, []).append(card)
        self._numbered: dict[str, dict[int, Card]] = {}

    def all(self, names: str) -> list[Card]:
        return [card for name in names.split() for card in self._cards.get(name, [])]

    def numbered(self, names: str) -> dict[int, Card]:
        """Cards that share one set of numbers. A card may be repeated, if it is the same."""
        if names not in self._numbered:
            found: dict[int, Card] = {}
            for card in (piece for whole in self.all(names) for piece in _pieces(whole)):
                first = found.setdefault(card.integer(0, "its number"), card)
                if (first.name, first.fields) != (card.name, card.fields):
                    raise card.error(f"has the same number as the {first.name} on {first.line}")
            self._numbered[names] = found
        return self._numbered[names]

    def one(self, names: str, number: int, asker: Card) -> Card:
        if number not in self.numbered(names):
            raise asker.error(f"there is no {' or '.join(names.split())} {number}")
        return self.numbered(names)[number]

    def in_set(self, names: str, number: int) -> list[Card]:
        return [card for card in self.all(names) if card.integer(0, "its set") == number]


class Parameters:
    """PARAM cards. Those of the case control come last, and win."""

    def __init__(self, cards: list[Card]) -> None:
        self.cards = {card.text(0): card for card in cards}
        for name, card in self.cards.items():
            if name in REFUSED_PARAMETERS or name[:4] in ("FCTC", "FCTM", "FCTZ"):
                if card.real(1, name, 0.0) != REFUSED_PARAMETERS.get(name, 1) or card.real(2, name, 0.0):
                    raise card.error(f"{card.text(1)} is not supported, and changes the answer; take it out")
            elif name == "RESVEC" and card.text(1) == "YES":
                raise card.error("residual vectors are not supported; set it to NO")
            elif name not in PARAMETERS | HARMLESS_PARAMETERS | {"RESVEC"}:
                warn(f"{card.place} is not known, and is left out; if it changes the model, the results differ")

    def real(self, name: str, default: float) -> float:
        return self.cards[name].real(1, name) if name in self.cards else default

    def word(self, name: str, choices: tuple[str, ...]) -> Any:
        """The first choice is the default."""
        return self.cards[name].word(1, name, choices) if name in self.cards else choices[0]


def _pieces(card: Card) -> list[Card]:
    """PELAS and PDAMP hold several properties each."""
    if (size := {"PELAS": 4, "PDAMP": 2}.get(card.name)) is None:
        return [card]
    starts = range(0, len(card.fields), size)
    return [Card(card.name, card.line, card.fields[i : i + size]) for i in starts if any(card.fields[i : i + size])]
