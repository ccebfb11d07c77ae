"""Responses through the command, from native files and from decks, and their figures."""

import json

import numpy as np
import pytest
from scipy.signal import lsim

import rotorjax as rj
from helpers.decks import deck, laval, point_mass, run
from helpers.rotors import HZ, ROOT, RPM, point_rotor, two_disk

PUMP = ROOT / "examples/overhung_pump.toml"
MODES = "EIGRL,1,,,2"
MASS = point_mass(standing=(400.0, 400.0), external=(0.5, 0.5))
FORWARD = "DLOAD,7,2.,.5,71,.5,72\nRLOAD1,71,81,,,1.\nRLOAD2,72,82,,83,1.\n"
FORWARD += "DAREA,81,1,1,.001\nFORCE,82,1,,.001,0.,1.,0.\nDPHASE,83,1,2,-90."


def rotord(speeds, frame, switches):
    return f"ROTORD,9,{speeds},{frame},,RAD,HZ\n,NO,,,{switches}\n,1,5,1."


def lateral(result, node="1"):
    values = np.array(result["displacement"][node])
    return (values @ [1, 1j] if values.ndim == 3 else values)[:, :2]


@pytest.mark.parametrize(("solution", "frame", "order"), [(108, "FIX", 1), (111, "ROT", 0)])
def test_synchronous_decks_in_both_frames(command, tmp_path, solution, frame, order):
    text = deck(
        rotord("0.,20.,6", frame, f"1,1,{order}."),
        MASS,
        FORWARD,
        MODES,
        solution=solution,
        case="RMETHOD=9\nMETHOD=1\nDLOAD=7\nSET 3=1\nDISP=3",
    )
    result, speeds = run(command, tmp_path, text), 20.0 * np.arange(6)
    x = 1e-3 * speeds**2 / (400 - 0.1 * speeds**2 + 0.5j * speeds)
    assert list(result["displacement"]) == ["1"]
    np.testing.assert_allclose(lateral(result), np.c_[x, -1j * x], rtol=1e-9)


def test_an_asynchronous_deck_with_tables_delay_and_hysteretic_damping(command, tmp_path):
    loads = "RLOAD1,7,81,84,,85,2.\nDAREA,81,1,1,3.\nDELAY,84,1,1,.01\n"
    loads += "TABLED1,85\n,0.,1.,10.,2.,ENDT\nFREQ1,6,5.,5.,2\nFREQ,6,2.,10."
    bulk = rotord("30.,0.,1", "FIX", "0,0"), MASS, loads, "PARAM,G,.02", "PARAM,W3,1.", "PARAM,RLOOPNEW,YES"
    result, hertz = (
        run(command, tmp_path, deck(*bulk, solution=108, case="RMETHOD=9\nDLOAD=7\nFREQ=6")),
        np.array([2, 5, 10, 15]),
    )
    force = 3 * (1 + hertz / 10 + 2j) * np.exp(-0.01j * HZ * hertz)
    np.testing.assert_allclose(
        lateral(result)[:, 0], force / (400 + 8j - 0.1 * (HZ * hertz) ** 2 + 0.5j * HZ * hertz), rtol=1e-9
    )


@pytest.mark.parametrize(("solution", "speeds", "switches"), [(109, "50.,0.,1", "0,0"), (112, "2.,.001,3000", "1,1")])
def test_transient_decks(command, tmp_path, solution, speeds, switches):
    loads = (
        "DLOAD,7,1.,1.,71,1.,72\nTLOAD1,71,81,.1,,85\nTLOAD2,72,82,,,0.,9.,3.,-90.\nDAREA,81,1,1,2.\nDAREA,82,1,2,4."
    )
    bulk = (
        rotord(speeds, "FIX", switches),
        MASS,
        loads,
        "TABLED1,85\n,-1.,0.,0.,0.,1.,1.,ENDT",
        "TSTEP,6,3000,.001,10",
        MODES,
    )
    result = run(command, tmp_path, deck(*bulk, solution=solution, case="RMETHOD=9\nMETHOD=1\nDLOAD=7\nTSTEP=6"))
    times = np.array(result["times"])
    np.testing.assert_allclose(times, np.arange(301) / 100)

    fine = np.linspace(0, 3, 30001)
    forces = np.c_[2 * np.maximum(fine - 0.1, 0), 4 * np.sin(3 * HZ * fine)] * (
        (2 + fine[:, None]) ** 2 if solution == 112 else 1
    )
    wanted = np.array([lsim(([1], [0.1, 0.5, 400]), force, fine)[1][::100] for force in forces.T]).T
    np.testing.assert_allclose(lateral(result), wanted, atol=3e-3 * abs(wanted).max())


def test_a_manoeuvre_deck(command, tmp_path):
    loads = "LOAD,7,2.,.5,71,1.5,72,.5,73\nGRAV,71,,9810.,0.,-1.,0.\n"
    loads += "RFORCE,72,,,.1,1.,0.,0.\n,.2\nMOMENT,73,2,,1000.,0.,1.,0."
    result = run(
        command, tmp_path, deck(rotord("300.,0.,1", "FIX", ""), laval(), loads, solution=101, case="RMETHOD=9\nLOAD=7")
    )
    tilt = 2 * 1974 * 500**2
    wanted = [0, -0.04 * 9810 / 3948, 0, 3 * 2500 * 0.2 * HZ / tilt, (1000 + 3 * 5000 * 300 * 0.1 * HZ) / tilt, 0]
    # The shaft is a million times as stiff as its bearings, so round-off is that much larger, on the ends' motion.
    noise = 1e6 * np.finfo(float).eps * 500 * wanted[4]
    np.testing.assert_allclose(result["displacement"]["2"][0], wanted, rtol=1e-5, atol=noise)


@pytest.mark.parametrize(
    ("solution", "case", "bulk", "message"),
    [
        (101, "LOAD=7", "PLOAD1,7,1", "PLOAD1 is not supported"),
        (101, "LOAD=8", "", "no load in set 8"),
        (108, "DLOAD=7\nFREQ=6", "FREQ,6,1.\nTLOAD2,7,81", "not a load over frequency"),
        (108, "DLOAD=7\nFREQ=6", "FREQ,6,1.\nRLOAD1,7,81,,,1.,,DISP", "TYPE is 'DISP'"),
        (109, "DLOAD=7", "", "needs the command TSTEP"),
        (106, "", "", "the solution is '106'"),
    ],
)
def test_what_a_response_deck_lacks_or_we_do_not_support_is_named(command, tmp_path, solution, case, bulk, message):
    (tmp_path / "deck.dat").write_text(deck(MASS, bulk, "PARAM,AUTOSPC,NO", solution=solution, case=case))
    status, _, errors = command("run", tmp_path / "deck.dat")
    assert status == 2
    assert message in errors


def test_the_three_commands_use_the_loads_of_a_native_file(command, tmp_path):
    model = rj.load(PUMP)
    status, output, _ = command("response", PUMP, "--speeds", "0:6000:31", "--node", "housing", "--json")
    wanted = rj.harmonic_response(model, None, np.linspace(0, 6000, 31) * RPM, nodes=["housing"]).at("housing")
    np.testing.assert_allclose(np.array(json.loads(output)["displacement"][str(model.nodes[-1])]) @ [1, 1j], wanted)
    status, output, _ = command(
        "response", PUMP, "--speeds", "0:6000:31", "--node", "housing", "--unbalance", "3:1 g*m:90 deg"
    )
    assert (status, "peak to peak" in output) == (0, True)

    reactions = json.loads(command("static", PUMP, "--json", "--plot", tmp_path / "sag.png")[1])["reactions"]
    assert reactions["bearing.pedestal"][1] - reactions["bearing.impeller_end"][1] == pytest.approx(25 * 9.80665)
    status, output, _ = command(
        "transient", PUMP, "--times", "0:0.1:501", "--speed", "0:3000", "--plot", tmp_path / "run.png"
    )
    assert (status, "peak to peak" in output) == (0, True)
    assert (tmp_path / "sag.png").exists()
    assert (
        command("transient", PUMP, "--times", "0:1:5", "--speed", "0", "--plot", tmp_path / "a.png", "--kind", "bode")[
            0
        ]
        == 2
    )


def test_a_rotor_let_go_under_gravity_settles_at_its_sag(command, tmp_path):
    rj.save(point_rotor(standing=(400, 400), external=12.0), tmp_path / "spring.toml")
    status, output, errors = command(
        "transient", tmp_path / "spring.toml", "--times", "0:0.5:501", "--speed", "0", "--gravity", "--json"
    )
    assert status == 0, errors
    assert json.loads(output)["displacement"]["1"][-1][1] == pytest.approx(-0.1 * 9.80665 / 400)


def test_figures_show_the_numbers_of_the_result():
    model, load, times = two_disk(cxx=3e3), rj.Unbalance(node=2, magnitude=1e-3), np.arange(8000) * 5e-4
    steady, run_ = (
        rj.harmonic_response(model, load, np.linspace(0, 8 * HZ, 9)),
        rj.transient_response(model, load, times, 8 * HZ),
    )
    size = abs(complex(steady.at(2)[-1, 0]))

    def highest(result, kind):
        return max(float(np.max(line.get_ydata())) for line in result.plot(kind=kind, node=2, index=-1).axes[0].lines)

    for result, kind in ((steady, "bode"), (steady, "orbit"), (run_, "spectrum")):
        assert highest(result, kind) == pytest.approx(size, rel=0.01)
    assert highest(steady, "shape") == pytest.approx(max(abs(complex(steady.at(node)[-1, 0])) for node in range(7)))
    assert highest(steady, "polar") == pytest.approx(max(0, float(steady.at(2)[:, :2].imag.max())))
    assert highest(run_, "history") == run_.at(2)[:, 0].max()
    ridge = run_.plot(kind="waterfall", node=2).axes[0].lines[0]
    assert ridge.get_xdata()[np.argmax(ridge.get_ydata())] == pytest.approx(8, abs=1.4)
