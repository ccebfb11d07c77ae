"""Decks for the tests, written from the dimensions in the Simcenter Nastran Rotor Dynamics User's Guide, chapter 6."""

import json

import numpy as np

from helpers.rotors import RPM


def deck(*bulk, solution=110, case="RMETHOD = 9\nMETHOD = 1\nCMETHOD = 2"):
    return "\n".join([f"SOL {solution}", "CEND", case, "BEGIN BULK", *bulk, "ENDDATA", ""])


def rotord(frame, step, count, rotor="1,5,1.", modes=2):
    return f"ROTORD,9,0.,{step:.1f},{count},{frame},,RPM,HZ\n,NO\n,{rotor}\nEIGRL,1,,,{modes}\nEIGC,2,CLAN,,,,,{modes}"


def point_mass(rotating=(), standing=(), internal=(), external=()):
    """Grid 1 turns, and grid 2 stands still and is tied to it."""
    cards = [
        "GRID,1,,0.,0.,0.,,3456",
        "GRID,2,,0.,0.,0.,,3456",
        "RBE2,1,2,12,1",
        "ROTORG,5,1",
        "CONM2,1,1,,.1",
    ]
    for group, (name, grid, values) in enumerate(
        [("CELAS2", 1, rotating), ("CELAS2", 2, standing), ("CDAMP2", 1, internal), ("CDAMP2", 2, external)]
    ):
        cards += [f"{name},{10 * group + 10 + axis},{value},{grid},{axis}" for axis, value in enumerate(values, 1)]
    return "\n".join(cards)


def laval(damper=0.0):
    """In mm, tonne and s. The shaft is a million times as stiff as its bearings."""
    cards = ["MAT1,1,2.+9,,.3", "PBARL,1,1,,ROD\n,50.", "ROTORG,5,1,THRU,3", "GRID,2,,0.,0.,0.,,36"]
    cards.append("CONM2,1,2,,.04\n,2500.,,2500.,,,5000.")
    for grid, z in ((1, -500.0), (3, 500.0)):
        cards += [
            f"GRID,{grid},,0.,0.,{z}",
            f"GRID,{grid + 10},,0.,0.,{z}",
            f"RBE2,{grid},{grid},123456,{grid + 10}",
        ]
        cards += [f"CBAR,{grid},1,{grid},2,1.,0.,0.", f"CBUSH,{grid + 10},2,{grid + 10},,,,,0"]
    return "\n".join([*cards, f"PBUSH,2,K,1974.,1974.\n,,B,{damper},{damper}"])


def tube():
    """It spins about the basic x axis."""
    cards = ["CORD2R,7,,0.,0.,0.,1.,0.,0.\n,0.,1.,0.", "ROTORG,5,1,THRU,99", "MAT1,1,2.1+11,,.3,,,,.001"]
    cards += ["PBAR,1,1,4.634-3,5.042-5,5.042-5,1.01-4\n,\n,.5,.5", "SPC1,3,14,1,THRU,41", "SPC1,3,23,1,41"]
    for n in range(1, 42):
        mass, polar, diametral = np.array([0.90939, 1.979e-2, 9.943e-3]) / (2 if n in (1, 41) else 1)
        cards += [
            f"GRID,{n},,{(n - 1) / 40},0.,0.",
            f"CONM2,{n},{n},,{mass}\n,{polar},,{diametral},,,{diametral}",
        ]
        cards += [f"CBAR,{100 + n},1,{n - 1},{n},0.,1.,0."] * (n > 1)
    return deck(rotord("FIX", 2500, 116, "1,5,1.,7", 16), *cards, case="SPC = 3\nRMETHOD = 9\nMETHOD = 1\nCMETHOD = 2")


def run(command, folder, text, *options):
    (folder / "deck.dat").write_text(text)
    status, output, errors = command("run", folder / "deck.dat", "--json", *options)
    assert status == 0, errors
    return json.loads(output)


def rpm(entries, whirl=None, key="speed"):
    return [entry[key] / RPM for entry in entries if whirl in (None, entry["whirl"])]
