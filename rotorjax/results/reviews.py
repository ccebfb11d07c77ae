"""The record of a design review. Its HTML page is made in `review/`."""

from collections.abc import Iterator

from rotorjax.results.record import Block, Record
from rotorjax.review.findings import remedy_text
from rotorjax.review.report import Report

# Whether a check holds -> the word for that. A check that is None is only for information.
STATES = {True: "holds", False: "FAILS", None: "-"}


def report_record(report: Report, with_remedies: bool = True) -> Record:
    """Returns the record of a review: its verdict, a line for each check, and its findings."""

    def lines() -> Iterator[Block]:
        yield report.verdict
        for check in report.checks:
            wanted = f"; wanted {check.wanted}" if check.wanted else ""
            yield f"  {STATES[check.holds]:5}  {check.name}: {check.found}{wanted}"
            if with_remedies and check.holds is False:
                yield f"         To mend it, {remedy_text(check)}"
        for finding in report.findings:
            yield f"- {finding}"

    return Record(report.record, lines)
