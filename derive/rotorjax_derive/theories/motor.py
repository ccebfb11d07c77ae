"""The torques in the air gap of an electric machine, as its data sheet states them."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

time, angle, line, synchronous = sp.symbols("time rotor_angle line_frequency synchronous_speed", real=True)
mean, pulsation = sp.symbols("mean pulsation", real=True)
amplitudes, decays = sp.symbols("steady first second", real=True), sp.symbols("steady_decay first_decay second_decay")

# While a synchronous motor starts, its field slips past the rotor by this electrical angle.
slip = line * time - line / synchronous * angle
# Salient poles store the same energy every half turn of the field against the rotor.
pulsation_phase = 2 * slip
# A short circuit has a steady term, and terms at once and twice the line frequency.
fault_phases = sp.pi / 2, line * time, 2 * line * time


def fault_torque() -> sp.Expr:
    """Returns the braking torque of a short circuit, each of whose terms dies away at a rate of its own."""
    terms = zip(amplitudes, decays, fault_phases, strict=True)
    return sum(amplitude * sp.exp(-decay * time) * sp.sin(phase) for amplitude, decay, phase in terms)


def kernels() -> list[Kernel]:
    supply = {line: "rad/s"}
    start = {mean: "N m", pulsation: "N m", time: "s", angle: "rad"} | supply | {synchronous: "rad/s"}
    fault = {time: "since the fault, s"} | supply | dict.fromkeys(amplitudes, "N m") | dict.fromkeys(decays, "1/s")
    return [
        Kernel(
            "starting_torque",
            "Returns the torque of a synchronous motor while it starts, N m.",
            start,
            mean + pulsation * sp.sin(pulsation_phase),
        ),
        Kernel(
            "pulsation_frequency",
            "Returns the frequency of a synchronous motor's pulsation while its rotor is at rest, rad/s.",
            supply,
            pulsation_phase.diff(time),
        ),
        Kernel("short_circuit", "Returns the braking torque of a short circuit, N m.", fault, fault_torque()),
        Kernel(
            "fault_frequencies",
            "Returns the frequency of each term of a short circuit, rad/s.",
            supply,
            tuple(phase.diff(time) for phase in fault_phases),
        ),
    ]
