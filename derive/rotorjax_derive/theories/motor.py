"""The torques in the air gap of an electric machine, as its data sheet states them."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel

time, angle, line, synchronous = sp.symbols("time rotor_angle line_frequency synchronous_speed", real=True)
amplitudes, decays = sp.symbols("steady first second", real=True), sp.symbols("steady_decay first_decay second_decay")


def kernels() -> list[Kernel]:
    # Salient poles store the same energy every half turn of the field against the rotor.
    slip = line * time - line / synchronous * angle
    start = {time: "s", angle: "rad", line: "rad/s", synchronous: "rad/s"}
    waves = 1, sp.sin(line * time), sp.sin(2 * line * time)
    fault = sum(
        size * sp.exp(-decay * time) * wave for size, decay, wave in zip(amplitudes, decays, waves, strict=True)
    )
    terms = (
        {time: "since the fault, s", line: "rad/s"} | dict.fromkeys(amplitudes, "N m") | dict.fromkeys(decays, "1/s")
    )
    return [
        Kernel(
            "slip_pulsation", "Of a synchronous motor while it starts, for a unit amplitude.", start, sp.sin(2 * slip)
        ),
        Kernel("short_circuit", "A steady term, and terms at once and twice the line frequency.", terms, fault),
    ]
