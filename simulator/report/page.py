"""The pieces of a report. All text is escaped here, and nothing is loaded from elsewhere."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import cv2
from matplotlib.figure import Figure

from edge.arrays import Image

_HERE = Path(__file__).parent
SIMULATED = "Everything on this page is simulated. Nothing has run on a real Pi or a real crowd."


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def conclusion(text: str) -> str:
    return f"<p class=conclusion>{escape(text)}</p>"


def section(title: str, *parts: str, printed: bool = True) -> str:
    """`parts` are HTML. An animation is not `printed`."""
    return (
        f"<section{'' if printed else ' class=screen'}>{heading(title)}{''.join(parts)}</section>"
    )


def bullets(texts: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def table(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Columns are named as for the terminal's tables."""

    def table_row(tag: str, cells: Iterable[object]) -> str:
        texts = (escape("-" if cell is None else str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    header = table_row("th", (name.lstrip(">") for name in columns))
    body = "".join(table_row("td", row) for row in rows)
    return f"<div class=wide><table>{header}{body}</table></div>"


def _embedded(content: bytes, kind: str, caption: str) -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    text = escape(caption)
    return f'<figure><img src="{source}" alt="{text}"><figcaption>{text}</figcaption></figure>'


def png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110, metadata={"Software": None})
    return content.getvalue()


def chart(figure: Figure, caption: str) -> str:
    return _embedded(png(figure), "png", caption)


def picture(image: Image, caption: str) -> str:
    return _embedded(cv2.imencode(".jpg", image)[1].tobytes(), "jpeg", caption)


def page(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{(_HERE / 'report.css').read_text()}</style>"
        f"<main><h1>{escape(title)}</h1><p class=note>{SIMULATED}</p>{''.join(parts)}</main></html>"
    )
