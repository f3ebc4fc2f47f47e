"""The table of results."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

BEGIN, END = "<!-- figures -->", "<!-- end of figures -->"

_VERDICTS = {True: "met", False: "**not met**", None: ""}


class Row(NamedTuple):
    """One result. Without a target it is for information."""

    measure: str
    result: str
    target: str = ""
    is_met: bool | None = None
    is_headline: bool = False
    """Whether it is among the few figures that decide a choice."""


def markdown_table(rows: Iterable[Row]) -> str:
    """Return the rows as Markdown."""
    lines = [f"| {row.measure} | {row.target} | {row.result} | {_VERDICTS[row.is_met]} |" for row in rows]
    return "\n".join(["| Measure | Target | Result | Verdict |", "|---|---|---|---|", *lines])


def headlines_first(rows: Sequence[Row]) -> str:
    """Return the headline figures and the missed targets as Markdown, with the other rows folded away below."""
    first = [row for row in rows if row.is_headline or row.is_met is False]
    rest = [row for row in rows if row not in first]
    if not first or not rest:
        return markdown_table(rows)
    folded = f"<details><summary>The other {len(rest)} figures</summary>\n\n{markdown_table(rest)}\n\n</details>"
    return f"{markdown_table(first)}\n\n{folded}"


def replace_figures(page: Path, figures: str) -> None:
    """Put new text between a page's markers."""
    before, rest = page.read_text(encoding="utf-8").split(BEGIN)
    _, after = rest.split(END)
    page.write_text(f"{before}{BEGIN}\n{figures}\n{END}{after}", encoding="utf-8")


def percentile(values: Sequence[float], percent: float) -> float:
    """Return the lowest value that this share of the values does not exceed."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def spread(seconds: Sequence[float]) -> str:
    """Describe a set of waits."""
    return f"p50 {percentile(seconds, 50):.2f} s, p99 {percentile(seconds, 99):.2f} s, max {max(seconds):.2f} s"
