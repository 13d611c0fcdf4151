"""A CAD drawing in DXF: its lines, arcs, hatches and blocks, by layer."""

import io
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ezdxf import recover
from ezdxf.filemanagement import readfile
from ezdxf.path import from_hatch, make_path

from edge.files.text import read_bytes
from simulator.scenario.coordinates import METRES
from simulator.scenario.drawings import MOST_MB, MOST_NESTING, Drawing, Mark

MOST_ENTITIES = 50_000
"""With blocks expanded."""
MOST_SAG_M = 0.01
"""Between a curve and the chords that stand for it."""
_INSUNITS = {0: None, 1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 14: "dm"}
_INSUNITS |= {21: "us-ft"}
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE", "SOLID", "TRACE")
_UNREAD = ("REGION", "3DSOLID", "3DFACE", "MESH", "ACAD_PROXY_ENTITY")

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def _document(path: Path) -> Any:
    content = read_bytes(path, most_mb=MOST_MB)
    try:
        if content.startswith(b"AutoCAD Binary DXF"):
            return readfile(path)
        if content.rstrip(b"\x1a\0\r\n\t ").endswith(b"EOF"):
            return recover.read(io.BytesIO(content.removeprefix(b"\xef\xbb\xbf")))[0]
    except Exception as error:  # ezdxf lets through whatever a damaged file causes
        raise ValueError(f"is a damaged DXF file: {str(error)[:120]}") from None
    raise ValueError("is no DXF file, or is cut short; export it again")


def _expanded(
    entities: Iterable[Any], outer: tuple[str, ...] = ()
) -> Iterator[tuple[Any, tuple[str, ...]]]:
    """Each entity with its layer, then those of the inserts that it lies in.

    Within a block, layer 0 stands for that of the insert.
    """
    if len(outer) > MOST_NESTING:
        raise ValueError(f"has blocks nested more than {MOST_NESTING} deep")
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        own = (outer[0] if outer and layer == "0" else layer, *outer)
        yield entity, own
        if _is_invisible(entity):
            continue
        if entity.dxftype() == "INSERT":
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield insert, own
                yield from _expanded(insert.virtual_entities(), own)
        elif entity.dxftype() == "MLINE":
            yield from _expanded(entity.virtual_entities(), own)


def _is_invisible(entity: Any) -> bool:
    """As are the states of a dynamic block that are not chosen."""
    return bool(entity.dxf.is_supported("invisible") and entity.dxf.get("invisible"))


def _lines(entity: Any, sag: float) -> Iterator[Any]:
    kind, paths = entity.dxftype(), []
    if kind in ("HATCH", "MPOLYGON"):
        paths = list(from_hatch(entity))
    elif kind in _CURVES and (kind != "POLYLINE" or entity.get_mode().endswith("dPolyline")):
        paths = [make_path(entity)]
    for path in (single for one in paths for single in one.sub_paths() if len(single)):
        # A curve that is huge in these units would otherwise be cut into millions of chords.
        least = 1e-5 * float(np.ptp(np.array(path.control_vertices()), axis=0).max())
        points = [(point.x, point.y) for point in path.flattening(max(sag, least), segments=2)]
        if len(points) > 1:
            yield shapely.LineString(points)


def read_dxf(path: Path, units: str | None) -> Drawing:
    """`units` are taken in place of those in its header."""
    document = _document(path)
    if units is None and document.units not in _INSUNITS:
        raise ValueError('is in units that no site is drawn in; add units, such as "m", to [map]')
    units = units or _INSUNITS[document.units]
    sag = MOST_SAG_M / METRES.get(units or "m", 1e5)
    hidden = {one.dxf.name.casefold() for one in document.layers if one.is_off() or one.is_frozen()}
    frozen = {one.dxf.name.casefold() for one in document.layers if one.is_frozen()}
    marks: list[Mark] = []
    unread: list[str] = []
    try:
        for count, (entity, (layer, *outer)) in enumerate(_expanded(document.modelspace())):
            if count > MOST_ENTITIES:
                raise ValueError(f"has over {MOST_ENTITIES} entities; export only the site's plan")
            is_hidden, kind = layer.casefold() in hidden, entity.dxftype()
            # A frozen layer takes all of a block with it, whatever layers its parts are on.
            is_frozen_out = not is_hidden and any(one.casefold() in frozen for one in outer)
            if _is_invisible(entity) or is_frozen_out:
                continue
            marks += [Mark(one, (layer,), is_hidden) for one in _lines(entity, sag)]
            if not is_hidden and (kind in _UNREAD or (kind == "INSERT" and entity.is_xref())):
                unread.append(f"{kind.replace('INSERT', 'XREF')} on layer {layer[:60]}")
    except ValueError:
        raise
    except Exception as error:  # as above
        raise ValueError(f"is a damaged DXF file: {str(error)[:120]}") from None
    return Drawing(tuple(marks), units, is_cad=True, unread=tuple(dict.fromkeys(unread)))
