"""A deck's tables, where they are read beyond their ends."""

import warnings

import pytest

import rotorjax as rj
from helpers.decks import deck, point_mass, rotord

MASS = point_mass(standing=(400.0, 400.0), external=(0.5, 0.5)) + "\nDAREA,8,1,1,2."


def warnings_of_run(command, folder, load, points):
    solution, case = (109, "TSTEP=6") if load.startswith("T") else (108, "FREQ=6")
    bulk = MASS, load, f"TABLED1,85\n,{points},ENDT", "TSTEP,6,100,.001", "FREQ,6,1.,12."
    (folder / "deck.dat").write_text(deck(*bulk, solution=solution, case=f"DLOAD=7\n{case}"))
    status, _, errors = command("run", folder / "deck.dat", "--json")
    assert status == 0, errors
    return "".join(line for line in errors.splitlines() if "TABLED1" in line)


@pytest.mark.parametrize(
    ("load", "points", "message"),
    [
        (
            "TLOAD1,7,8,.05,,85",
            "0.,0.,1.,10.",
            "read from -0.05. It is extrapolated back to -0.5, so the load acts before",
        ),
        ("TLOAD1,7,8,.05,,85", "0.,1.,1.,1.", "back to 1, so the load acts before"),
        ("TLOAD1,7,8,9,,85\nDELAY,9,1,1,.02", "0.,0.,1.,10.", "the DELAY of 0.02"),
        ("TLOAD1,7,8,,,85", "0.,0.,.01,1.,.02,0.", "runs from 0 to 0.02, but is read at 0.1. It is extrapolated"),
        ("RLOAD1,7,8,,,85", "0.,1.,10.,2.", "is read at 12. It is extrapolated linearly, to 2.2"),
    ],
)
def test_a_load_from_beyond_its_table_is_warned_of(command, tmp_path, load, points, message):
    assert message in warnings_of_run(command, tmp_path, load, points)


@pytest.mark.parametrize(
    ("load", "points"),
    [
        ("TLOAD1,7,8,.05,,85", "0.,0.,.01,0.,1.,10."),
        ("TLOAD1,7,8,,,85", "0.,0.,.1,1."),
        ("TLOAD1,7,8,,,85", "0.,0.,.01,1.,.02,1."),
        ("RLOAD1,7,8,,,85", "0.,1.,10.,1."),
    ],
)
def test_a_table_that_reaches_or_ends_flat_is_not(command, tmp_path, load, points):
    assert not warnings_of_run(command, tmp_path, load, points)


def warnings_of_bearing(folder, step, *cards):
    bulk = "GRID,1,,0.,0.,0.,,3456\nGRID,3,,0.,0.,0.,,123456\nROTORG,5,1\nCONM2,1,1,,2.\nCBEAR,7,8,3,1"
    tables = "TABLED1,11\n,0.,100.,1000.,200.,ENDT\nTABLED1,12\n,0.,400.,9000.,300.,ENDT"
    (folder / "a.dat").write_text(deck(bulk, tables, rotord("FIX", step, 2, "1,5,2."), *cards, case="RMETHOD=9"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        rj.load(folder / "a.dat", pbear_order="xx,xy,yx,yy,nominal")
    return "".join(str(warning.message) for warning in caught)


def test_a_bearings_short_table_does_not_hide_behind_a_longer_one(tmp_path):
    assert not warnings_of_bearing(tmp_path, 500, "PBEAR,8,K,11,,,12")
    said = warnings_of_bearing(tmp_path, 600, "PBEAR,8,K,11,,,12")
    assert "its kxx runs from 0 to 1000, but is read at the speed 1200" in said


def test_a_nominal_load_beyond_a_bearings_levels_is_warned_of(tmp_path):
    levels = "TABLEST,20\n,0.,11,100.,12,ENDT"
    assert not warnings_of_bearing(tmp_path, 500, levels, "PBEAR,8,KF,20,,,1.,100.")
    assert "0 to 100, but is read at 150" in warnings_of_bearing(tmp_path, 500, levels, "PBEAR,8,KF,20,,,1.,150.")
