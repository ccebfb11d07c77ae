"""Running a deck from Python."""

import json

import numpy as np
import pytest

import rotorjax as rj
from helpers.decks import deck, point_mass, rotord, rpm, run
from helpers.rotors import RPM
from rotorjax.units.setting import display_units

SPINNING = deck(rotord("FIX", 100, 11), point_mass(standing=(250.0, 250.0)))
SPRING = "GRID,1,,0.,0.,0.,,23456", "CONM2,1,1,,2.", "CELAS2,2,800.,1,1"
TWO_LOADS = deck(
    *SPRING,
    "FORCE,5,1,,6.,1.,0.,0.",
    "FORCE,6,1,,-4.,1.,0.,0.",
    solution=101,
    case="FORCE=ALL\nSUBCASE 3\nLOAD=5\nSUBCASE 8\nLOAD=6",
)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.dat").write_text(text)
        return tmp_path / "a.dat"

    return save


def test_a_rotor_has_its_critical_speeds_and_the_commands_files(command, tmp_path, saved):
    result = rj.run_deck(saved(SPINNING))
    np.testing.assert_allclose(result.diagram.frequency, 50)
    np.testing.assert_allclose(result.critical_speeds["1"].speeds, [50, 50])
    result.write(f06=tmp_path / "own.f06", csv=str(tmp_path / "own.csv"))
    printed = run(command, tmp_path, SPINNING, "--f06", tmp_path / "b.f06", "--csv", tmp_path / "b.csv")
    assert rpm(printed["synchronous"]) == pytest.approx(result.undamped_critical_speeds["1"].speeds / RPM)
    for suffix in ("f06", "csv"):
        assert (tmp_path / f"own.{suffix}").read_text() == (tmp_path / f"b.{suffix}").read_text()


def test_a_run_is_drawn_in_the_decks_units_and_saved_as_it_is_printed(command, tmp_path, saved):
    result = rj.run_deck(saved(SPINNING.replace("RPM,HZ", "RAD,HZ")))
    top, _, bottom = result.plot(title="Own").axes
    assert (top.get_title("left"), bottom.get_xlabel()) == ("Own", "Speed (rad/s)")
    result.save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == json.loads(command("run", tmp_path / "a.dat", "--json")[1])


def test_the_command_names_its_flags_before_any_work(command, tmp_path, saved):
    status, _, errors = command("run", saved(TWO_LOADS), "--csv", tmp_path / "a.csv")
    assert (status, "--subcase: is needed with --csv" in errors) == (2, True)
    bearing = "GRID,3,,0.,0.,0.,,123456\nCBEAR,7,8,3,1\nPBEAR,8,K,1.\nENDDATA"
    assert "state it with --pbear-order" in command("run", saved(SPINNING.replace("ENDDATA", bearing)))[2]


def test_each_subcase_has_its_own_listings(saved):
    result = rj.run_deck(path := saved(TWO_LOADS))
    forces = {number: case.listings["force"][2].item() for number, case in result.subcases.items()}
    assert forces == pytest.approx({3: 6, 8: -4})
    assert result.response.at(1)[0] == pytest.approx(6 / 800)
    assert (result.solution, result.diagram, result.columns) == (101, None, {"force": {"CELAS2": ["force"]}})
    assert rj.run_deck(path, subcase=8).listings["displacement"][1][0, 0] == pytest.approx(-4 / 800)


def test_a_run_leaves_the_units_of_later_messages_alone(saved):
    before = display_units()
    rj.run_deck(saved(SPINNING))
    assert display_units() == before


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TWO_LOADS, {"subcase": 4}, "subcase: is 4, but must name one of the deck's subcases, which are 3, 8"),
        (TWO_LOADS, {"modes_of": "1"}, "modes_of: SOL 101"),
        (SPINNING, {"modes_of": "7"}, "modes_of: is '7'; give the RID of a rotor: 1"),
        (SPINNING, {"least_share": 2}, "least_share: is 2"),
        ("format = 1", {}, "is not a Nastran deck"),
    ],
)
def test_a_wrong_argument_is_named_as_python_has_it(saved, text, options, message):
    with pytest.raises(rj.InputError, match=message):
        rj.run_deck(saved(text), **options)


def test_no_file_of_the_deck_is_overwritten(tmp_path, saved):
    (included := tmp_path / "spring.blk").write_text("\n".join(SPRING))
    result = rj.run_deck(saved(deck("INCLUDE 'spring.blk'", "EIGRL,1,,,1", solution=103, case="METHOD=1")))
    assert result.frequencies == pytest.approx([20])
    with pytest.raises(rj.InputError, match="is an input file"):
        result.write(punch=included)
    with pytest.raises(rj.InputError, match="csv: SOL 103 has nothing to write"):
        result.write(csv=tmp_path / "a.csv")
    assert included.read_text() == "\n".join(SPRING)


@pytest.mark.filterwarnings("ignore::rotorjax.RotorWarning")
def test_the_files_of_a_run_whose_filter_leaves_no_mode_have_no_shapes(tmp_path, saved):
    text = SPINNING.replace("FIX,", "FIX,-1.").replace("ENDDATA", "PARAM,MTRFMAX,1.")
    rj.run_deck(saved(text)).write(f06=tmp_path / "a.f06", punch=tmp_path / "a.pch")
    assert "NONE FOUND" in (tmp_path / "a.f06").read_text()
    assert not (tmp_path / "a.pch").read_text()


def test_a_response_that_is_asked_for_at_scalar_points_alone_is_refused(tmp_path):
    cards = "SPOINT,9", "CELAS2,3,800.,1,1,9", "CMASS4,4,1.,9", "DAREA,7,1,1,1.", "RLOAD1,5,7,,,1.", "FREQ,6,1.,2."
    text = deck(*SPRING, *cards, solution=108, case="SET 1 = 9\nDISP = 1\nDLOAD = 5\nFREQ = 6")
    (tmp_path / "deck.dat").write_text(text)
    with pytest.raises(rj.InputError, match="only scalar points"):
        rj.run_deck(tmp_path / "deck.dat")
