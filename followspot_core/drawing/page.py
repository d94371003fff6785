"""Assemble a page that loads nothing else. Users' names reach it only as escaped text or JSON."""

import base64
import hashlib
import html
import json
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from followspot_core.files.atomic import atomic_path

_HERE = "followspot_core.drawing"
_SCRIPTS = ("pen.js", "beams.js", "floor.js", "chart.js")


def asset(package: str, name: str) -> str:
    """The text of a file that is installed with `package`."""
    return (resources.files(package) / name).read_text("utf-8")


def render_page(
    title: str, body: str, data: Any, script: str, style: str = "", *, live: bool = False
) -> str:
    """`title` is text and `body` is markup. Only a `live` page may ask its own server for more."""
    script = "\n".join([*(asset(_HERE, name) for name in _SCRIPTS), script])
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Template(asset(_HERE, "page.html")).substitute(
        title=html.escape(title),
        body=body,
        style=asset(_HERE, "page.css") + style,
        data=text.replace("<", "\\u003c"),  # so that no name can close the script element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        connect="'self'" if live else "'none'",
    )


def write_page(path: Path, page: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], classes: Sequence[str] = ()
) -> str:
    """Markup for rows of text, each headed by its first cell. `classes` has one for each row."""
    head = "".join(f'<th scope="col">{html.escape(heading)}</th>' for heading in headings)
    lines = []
    for index, (first, *rest) in enumerate(rows):
        kind = f' class="{html.escape(classes[index])}"' if classes else ""
        cells = "".join(f"<td>{html.escape(cell)}</td>" for cell in rest)
        lines.append(f'<tr{kind}><th scope="row">{html.escape(first)}</th>{cells}</tr>')
    body = "\n".join(lines)
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead>\n{body}</table></div>'
