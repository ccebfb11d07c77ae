"""A design review with its verdicts, for the command and for Python."""

from collections.abc import Mapping
from contextlib import suppress
from contextvars import Context, copy_context
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.backend.activity import working
from rotorjax.errors import ConvergenceError, InputError, first_of
from rotorjax.files import write_text
from rotorjax.formats.results import json_text
from rotorjax.model.model import Model
from rotorjax.model.part import unknown_key
from rotorjax.review import calculations, checks, findings
from rotorjax.review.record import review_record
from rotorjax.review.remedies import remedies as remedies_for
from rotorjax.review.rules import Clearance, Rules, read_rules
from rotorjax.units.shown import show_results_in
from rotorjax.units.speeds import show_speeds_in


class Report:
    """`checks` has each one's `name`, what was `found` and `wanted`, whether it `holds`, and its `remedies`."""

    def __init__(
        self,
        model: Model,
        operating: tuple[float, float] | None,
        speeds: np.ndarray | None,
        modes: int,
        rules: Rules,
        mend: bool,
    ) -> None:
        # The units in which it was asked for.
        self._context: Context = copy_context()
        self._mend = mend
        with working("Reviewing"):
            self._review = calculations.review(model, operating, speeds, modes, rules)
        self.checks: list[checks.Check] = []
        for check, goal in checks.judged(self._review):
            if mend and check.holds is False and goal is not None:
                # A result with no derivative has no remedy.
                with working(f"Mending: {check.name}"), suppress(NotImplementedError, InputError, ConvergenceError):
                    check = check._replace(remedies=remedies_for(goal))
            self.checks.append(check)
        self.verdict = findings.verdict(self._review, self.checks)
        self.findings = list(findings.findings(self._review))

    @property
    def holds(self) -> bool | None:
        """Whether no check fails. It is None with no operating range."""
        return None if self._review.operating is None else all(each.holds is not False for each in self.checks)

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *(f"  {each.name}: {each.found}" for each in self.checks)])

    def record(self) -> dict[str, object]:
        return {"holds": self.holds} | self._context.run(review_record, self._review, self.checks)

    def save(self, path: str | Path, title: str = "the rotor") -> None:
        """As JSON if the path ends so, and else as one HTML page."""
        if Path(path).suffix.lower() == ".json":
            write_text(Path(path), json_text(self.record()) + "\n")
            return
        with working("Drawing"):
            from rotorjax.review.page import report_page

            write_text(Path(path), self._context.run(report_page, self._review, self.checks, title, self._mend))


def report(
    model: Model,
    operating: ArrayLike | None = None,
    *,
    rules: str | Path | Mapping[str, object] | None = None,
    speeds: ArrayLike | None = None,
    modes: int = 8,
    units: str = "metric",
    remedies: bool = True,
) -> Report:
    """The design review of `rotorjax report`, for one operating speed or the two ends of a range, in rad/s.

    `rules` is a file of rules, or a dict of its keys in SI, such as {"edition": 7, "cross_coupling": 2e6}.
    """
    arguments.check_model(model)
    if isinstance(rules, str | Path):
        chosen = read_rules(Path(rules))
    else:
        keys: dict[str, Any] = dict(rules or {})
        if (key := first_of(keys.keys() - Rules.schema().keys())) is not None:
            raise unknown_key(key, Rules)
        keys["clearance"] = [Clearance(**each) for each in keys.get("clearance", ())] or None
        chosen = Rules(**keys).checked()
    span = None if operating is None else np.asarray(arguments.series("operating", operating))
    if span is not None and not (len(span) <= 2 and 0 < span[0] <= span[-1]):
        raise InputError("operating", "must be one speed above zero, or the lowest and the highest")

    def made() -> Report:
        show_results_in(units)
        show_speeds_in("rpm")
        points = None if speeds is None else np.asarray(arguments.series("speeds", speeds))
        return Report(
            model, None if span is None else (float(span[0]), float(span[-1])), points, modes, chosen, remedies
        )

    return copy_context().run(made)
