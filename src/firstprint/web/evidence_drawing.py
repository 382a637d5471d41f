"""A picture of the evidence: as a live chart for a page, or as SVG for a pack, which runs no script."""

from collections.abc import Callable

from markupsafe import Markup

from firstprint.evidence.picture import Area, Axis, Picture, Trace
from firstprint.web.charts import chart, chart_text
from firstprint.web.rendering import templates

_MARKERS = {
    "dots": {"symbol": "circle", "size": 9},
    "rings": {"symbol": "circle-open", "size": 19, "line": {"width": 2.5}},
    "diamonds": {"symbol": "diamond", "size": 10},
}
_SVG_WIDTH = 760
_CHARACTER_WIDTH = 7


def plotted(picture: Picture) -> Markup:
    """The legend is the template's, so that a page and a pack share it."""
    layout = {
        "showlegend": False,
        "height": None,  # follow the element, which grows to match the steps beside it
        "hovermode": "closest",
        "xaxis": _axis(picture.x),
        "yaxis": _axis(picture.y),
        "shapes": [_shape(area) for area in picture.areas],
    }
    traces = [_trace(trace) for trace in picture.traces]
    return chart(traces, layout, label=picture.description, height=picture.height)


def _axis(axis: Axis) -> dict[str, object]:
    return {
        "title": {"text": chart_text(axis.title), "font": {"size": 12}},
        "range": [axis.low, axis.high],
        "tickvals": [value for value, _ in axis.ticks],
        "ticktext": [chart_text(label) for _, label in axis.ticks],
        "ticklabelstandoff": 6,
        "fixedrange": True,
    }


def _shape(area: Area) -> dict[str, object]:
    corners = dict(zip(("x0", "x1", "y0", "y1"), (*area.x, *area.y), strict=True))
    return {
        "type": "rect",
        "layer": "between",
        "fillcolor": f"var(--{area.colour})",
        "line": {"width": 0},
        **corners,
    }


def _trace(trace: Trace) -> dict[str, object]:
    colour = f"var(--{trace.colour})"
    line = {"width": 2.5} if trace.style == "line" else {"width": 1.2, "dash": "4px,4px"}
    return {
        "x": [point.x for point in trace.points],
        "y": [point.y for point in trace.points],
        "text": [chart_text(point.text) for point in trace.points],
        "hoverinfo": "text" if any(point.text for point in trace.points) else "skip",
        "mode": "markers" if trace.style in _MARKERS else "lines",
        "marker": {"color": colour, **_MARKERS.get(trace.style, {})},
        "line": {"color": colour, **line},
        "opacity": 0.8 if trace.style == "line" else 1,  # where two lines coincide, both must show
        "cliponaxis": False,
    }


def drawn(picture: Picture) -> Markup:
    widest = max((len(label) for _, label in picture.y.ticks), default=0)
    left = 14 + _CHARACTER_WIDTH * widest + (18 if picture.y.title else 0)
    right, top, bottom = _SVG_WIDTH - 20, 10, picture.height - 42
    x, y = _scale(picture.x, left, right), _scale(picture.y, bottom, top)
    svg = templates.get_template("evidence/picture.html").render(
        picture=picture,
        width=_SVG_WIDTH,
        left=left,
        right=right,
        top=top,
        bottom=bottom,
        x_ticks=[(x(value), label) for value, label in picture.x.ticks],
        y_ticks=[(y(value), label) for value, label in picture.y.ticks],
        areas=[(area.colour, *map(x, area.x), *map(y, area.y)) for area in picture.areas],
        traces=[(trace, [(x(p.x), y(p.y), p.text) for p in trace.points]) for trace in picture.traces],
    )
    return Markup(svg)


def _scale(axis: Axis, start: int, end: int) -> Callable[[float], float]:
    def place(value: float) -> float:
        within = min(max(value, axis.low), axis.high)
        return round(start + (within - axis.low) / (axis.high - axis.low) * (end - start), 1)

    return place
