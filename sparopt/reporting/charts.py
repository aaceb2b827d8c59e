"""Charts, as the plain data that plotly.js draws."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from sparopt.arrays import Array
from sparopt.network.sites import Sites

Chart = dict[str, Any]
Trace = dict[str, Any]
BLUE, ORANGE, GREEN, RED, GREY = "#1f5fa8", "#d9730d", "#2a8a62", "#b83a4b", "#7c8796"
_PERCENT_TICKS = ".3~%"


def label(name: object) -> str:
    """Plotly reads tags in its labels, so a user's text is escaped."""
    return escape(str(name), quote=False)


def _values(values: Iterable[Any]) -> list[Any]:
    return [
        label(v) if isinstance(v, str) else None if pd.isna(v) or np.isinf(v) else float(f"{v:.8g}")
        for v in values
    ]


def _trace(name: str, x: Iterable[Any], y: Iterable[Any], **style: Any) -> Trace:
    return {"name": label(name), "x": _values(x), "y": _values(y), **style}


def line(name: str, x: Iterable[Any], y: Iterable[Any], colour: str | None = None, **shape: Any) -> Trace:
    return _trace(name, x, y, type="scatter", mode="lines", line={"color": colour, "width": 2.5, **shape})


def points(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str, symbol: str = "circle", size: int = 13
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": size, "line": {"color": "white", "width": 1}}
    return _trace(name, x, y, type="scatter", mode="markers", marker=marker, cliponaxis=False)


def bars(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str | None = None, across: bool = False
) -> Trace:
    return _trace(name, x, y, type="bar", orientation="h" if across else "v", marker={"color": colour})


def with_interval(trace: Trace, low: Iterable[float], high: Iterable[float]) -> Trace:
    middle = np.array(trace["y"], dtype=float)
    arms = {"array": _values(np.array(high) - middle), "arrayminus": _values(middle - np.array(low))}
    return trace | {"error_y": {"type": "data", "color": GREY, **arms}}


def axis(title: str, kind: str = "number", **more: Any) -> dict[str, Any]:
    """`kind` is number, percent, log or names."""
    kinds: dict[str, dict[str, Any]] = {
        "number": {},
        "percent": {"tickformat": _PERCENT_TICKS},
        "log": {"type": "log", "dtick": 1},
        "names": {"type": "category"},
    }
    return {
        "title": {"text": label(title), "standoff": 10},
        "automargin": True,
        "gridcolor": "#e6e9ee",
        "zeroline": False,
        **kinds[kind],
        **more,
    }


def chart(traces: list[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 380) -> Chart:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "height": height,
        "margin": {"l": 50, "r": 20, "t": 30, "b": 45},
        "showlegend": len(traces) > 1,
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "colorway": [BLUE, ORANGE, GREEN, RED, "#7d5bb0", "#1499a8", "#8a6d3b", GREY],
    }
    return {"data": traces, "layout": layout}


def shows_something(chart: Chart) -> bool:
    """A line needs two points that differ."""

    def points_of(trace: Trace) -> int:
        return len({point for point in zip(trace["x"], trace["y"], strict=True) if None not in point})

    return any(points_of(trace) > (trace.get("mode") == "lines") for trace in chart["data"])


def ranking(names: Iterable[str], values: Iterable[float], title: str, colour: str = BLUE) -> Chart:
    """Bars across, the first on top."""
    trace = bars(title, values, names, colour, across=True)
    return chart([trace], axis(title), axis("", "names", autorange="reversed"), 90 + 24 * len(trace["x"]))


def network_picture(sites: Sites, notes: list[str], sizes: Array) -> Chart:
    """Suppliers on the left, each level with the middle of the sites that it supplies."""
    leaves = np.cumsum(np.append(0, sites.end == np.arange(len(sites)) + 1))
    x = sites.depth.astype(float)
    y = (leaves[:-1] + leaves[sites.end]) / 2
    below = np.flatnonzero(~sites.top)
    gap = np.full(len(below), np.nan)
    edges = [np.column_stack([along[sites.parent[below]], along[below], gap]).ravel() for along in (x, y)]
    nodes: Trace = points("", x, y, BLUE)
    nodes |= {
        "mode": "markers+text",
        "text": [
            f"<b>{label(name)}</b><br>{label(note)}" for name, note in zip(sites.names, notes, strict=True)
        ],
        "textposition": ["middle right" if end == n + 1 else "top center" for n, end in enumerate(sites.end)],
        "hoverinfo": "text",
    }
    nodes["marker"]["size"] = _values(8 + 22 * np.sqrt(sizes / (sizes.max() or 1)))
    hidden = {"visible": False, "fixedrange": True}
    # The margins are in proportion to the depth, so that the outer labels keep their room on a printed page.
    span = max(float(x.max()), 1.0)
    across = hidden | {"range": [-0.2 * span, 1.5 * span]}
    down = hidden | {"range": [float(leaves[-1]), -0.6]}
    picture = chart(
        [line("", edges[0], edges[1], "#c3cad4") | {"hoverinfo": "skip"}, nodes],
        across,
        down,
        int(100 + 42 * leaves[-1]),
    )
    picture["layout"]["showlegend"] = False
    return picture
