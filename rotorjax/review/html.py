"""HTML with nothing to fetch and nothing to run. Every text that goes in is escaped."""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
SVG_DPI = 72


class Html(str):
    """Markup, as opposed to text."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    """An attribute's name may end in an underscore, as `class_` must."""
    inside = "".join(each if isinstance(each, Html) else _escaped(each) for each in content)
    listed = "".join(f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{listed}>" + f"{inside}</{name}>" * (name not in ("img", "meta")))


def _escaped(text: str) -> str:
    """Messages put the names of keys and commands between backticks."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    body = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    head = tag("thead", tag("tr", *(tag("th", title) for title in header)))
    return tag("div", tag("table", head, tag("tbody", *body)), class_="table") if body else tag("p", "There are none.")


def picture(figure: Figure, caption: str) -> Html:
    data = io.BytesIO()
    if engine := figure.get_layout_engine():
        # Left to `savefig`, the layout would cost a second drawing.
        FigureCanvasSVG(figure)
        figure.dpi = SVG_DPI
        engine.execute(figure)
        figure.set_layout_engine(None)
    # With a fixed salt and no date, the same figure gives the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "rotorjax"}):
        figure.savefig(data, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}"
    return tag("figure", tag("img", src=source, alt=caption), tag("figcaption", caption))


def page(title: str, *body: Html) -> str:
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", Html(escape(title))),
        tag("style", Html(resources.files("rotorjax.review").joinpath("page.css").read_text("utf-8"))),
    )
    return f"<!DOCTYPE html>\n{tag('html', tag('head', *head), tag('body', *body), lang='en')}\n"
