"""The one choice of the units that are shown."""

from contextvars import copy_context

import numpy as np
import pytest

import rotorjax as rj
from rotorjax.units.shown import show_results_in, shown
from rotorjax.units.speeds import show_speeds_in, shown_speeds


def labels():
    return shown("m").label, shown("frequency").label, shown_speeds(100 * np.pi)


def test_each_choice_keeps_the_others_and_ends_with_its_context():
    def choose():
        show_speeds_in("rpm")
        show_results_in("US", "CPM")
        first = labels()
        show_speeds_in("Hz")
        return first, labels()

    assert copy_context().run(choose) == (("in", "cpm", "3000 rpm"), ("in", "cpm", "50 Hz"))
    assert labels() == ("m", "Hz", "314.159 rad/s")


@pytest.mark.parametrize(
    ("given", "argument", "flag"),
    [(("imperial", "Hz"), "units", "--units"), (("us", "rpm"), "frequency_unit", "--frequency-unit")],
)
def test_a_wrong_choice_names_the_argument_in_python_and_the_flag_in_a_command(command, given, argument, flag):
    with pytest.raises(rj.InputError) as raised:
        show_results_in(*given)
    assert raised.value.place == argument
    status, _, errors = command("campbell", "a.toml", "--speeds", 1, "--units", given[0], "--frequency-unit", given[1])
    assert (status, errors.startswith(f"error: {flag}: ")) == (2, True)
