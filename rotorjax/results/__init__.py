"""One record for each result: what is shown of it, and what is saved of it.

An analysis returns arrays. A function in this package turns them into a `Record`, which has three parts:

    quantities   named numbers in SI units and rad/s  ──┬──▶ the JSON document: `--json`, `--output`, `save`
    columns      one flat table                       ──┴──▶ the CSV file
    tables       rounded figures in the user's units  ─────▶ the terminal, or any other front end

So a verb, a saved file and a Python caller cannot disagree. A verb often knows more than one result holds, such as the
critical speeds beside a diagram. It then gives the same function more to record, and the document has more keys.
Nothing here runs an analysis, and nothing prints.

Read `record.py` first, then `writers.py`. `saving.py` says which record belongs to each class of result, and is where
`Result.save` leads, as `Result.plot` leads to `pictures.py`. The other modules hold the records, a topic to each;
`torsion.py` is a short one to learn from.

To add a result, write its record, list it in `saving.py`, give it a figure in `plots/`, and add a case to
`tests/helpers/written.py`. A key or a title that has been released stays for good, and the tests hold each release's.
"""
