"""A map as Nav2's map_server reads it: a YAML file that names an image."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from followspot_core.arrays import BoolArray
from followspot_core.errors import LimitError, SiteError
from followspot_core.limits import MAX_MAP_CELLS
from followspot_core.site.parsing import scalars
from followspot_core.site.parsing.document import read_document
from followspot_core.site.schema import Invalid, Point3

T = TypeVar("T")

_MODES = ("trinary", "scale", "raw")
# Pillow calls PGM `PPM`. Some of its other formats would start an outside program.
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_IMAGE_SUFFIXES = (".pgm", ".ppm", ".pbm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """`occupied[row, column]`, rows going up. `origin` is x, y and yaw of the lower left corner.

    `unknown` marks the cells that are neither occupied nor free.
    """

    occupied: BoolArray
    resolution: float
    origin: Point3
    unknown: BoolArray | None = None


def read_map(path: Path) -> OccupancyGrid:
    """Keys that map_server does not know are ignored, as it ignores them."""
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise SiteError(f"{path}: name the map's YAML file, which gives this image its scale")
    keys = _Keys(path)
    image = path.parent / keys.read("image", _name)
    resolution = keys.read("resolution", _resolution)
    origin = keys.origin()
    free, occupied = (keys.read(f"{kind}_thresh", _share) for kind in ("free", "occupied"))
    mode = keys.read("mode", lambda text: str(scalars.read_choice(text, _MODES)), "trinary")
    negate = keys.read("negate", _flag)

    # Each of the 256 greys is judged once, in map_server's single precision.
    grey = np.arange(256, dtype=np.float32)
    if mode == "raw":
        taken = (grey >= round(occupied * 100)) & (grey <= 100)
        unsure = ~taken & (grey > round(free * 100))
    else:
        level = grey / np.float32(255) if negate else np.float32(1) - grey / np.float32(255)
        taken = (level >= np.float32(occupied)) & (level > np.float32(free))
        unsure = ~taken & (level > np.float32(free))
    if not image.exists() and (beside := path.parent / image.name).is_file():
        raise SiteError(
            f"{path}: image: there is no {image}; if you mean {beside}, which is beside this "
            f"file, write `image: {image.name}`"
        )
    shades, opaque = _read_image(image)
    shades, opaque = shades[::-1], opaque[::-1] | (mode == "raw")
    return OccupancyGrid(taken[shades] & opaque, resolution, origin, unsure[shades] | ~opaque)


class _Keys:
    def __init__(self, path: Path) -> None:
        self._path = path
        root = read_document(path, needs="a map needs `image`, `resolution` and `origin`")
        pairs = root.value if isinstance(root, yaml.MappingNode) else ()
        self._nodes = {k.value.strip(): v for k, v in pairs if isinstance(k, yaml.ScalarNode)}

    def read(self, name: str, parse: Callable[[str], T], default: T | None = None) -> T:
        if name not in self._nodes and default is not None:
            return default
        return self._parsed(name, self._node(name), parse)

    def origin(self) -> Point3:
        node = self._node("origin")
        if not isinstance(node, yaml.SequenceNode) or len(node.value) != 3:
            raise self._error("origin", node, "expected [x, y, yaw]")
        x, y = (self._parsed("origin", part, scalars.read_float) for part in node.value[:2])
        return x, y, self._parsed("origin", node.value[2], _yaw)

    def _node(self, name: str) -> yaml.Node:
        if name not in self._nodes:
            raise SiteError(f"{self._path}: {name}: a Nav2 map's YAML file needs this key")
        node: yaml.Node = self._nodes[name]
        return node

    def _parsed(self, name: str, node: yaml.Node, parse: Callable[[str], T]) -> T:
        if not isinstance(node, yaml.ScalarNode):
            raise self._error(name, node, "expected a single value")
        try:
            return parse(node.value)
        except Invalid as error:
            raise self._error(name, node, error.cause) from None

    def _error(self, name: str, node: yaml.Node, cause: str) -> SiteError:
        return SiteError(f"{self._path}:{node.start_mark.line + 1}: {name}: {cause}")


def _name(text: str) -> str:
    if not text.strip():
        raise Invalid("has no value")
    return scalars.read_str(text).replace("\\", "/")


def _resolution(text: str) -> float:
    metres = scalars.read_float(text)
    if not 1e-4 <= metres <= 10:
        raise Invalid(f"expected the metres across one cell, such as 0.05, not {metres:g}")
    return metres


def _share(text: str) -> float:
    share = scalars.read_float(text)
    if not 0 <= share <= 1:
        raise Invalid(f"must be from 0 to 1, not {share:g}")
    return share


def _flag(text: str) -> bool:
    try:
        return bool(scalars.read_int(text))
    except Invalid:
        return scalars.read_bool(text)


def _yaw(text: str) -> float:
    """map_saver writes `nan` or `-nan` for a map whose orientation was never set."""
    return 0.0 if text.strip().lower().lstrip("+-.") == "nan" else scalars.read_float(text)


def _read_image(path: Path) -> tuple[NDArray[np.uint8], BoolArray]:
    """Each pixel's grey from 0 to 255, and whether it is wholly opaque."""
    too_large = LimitError(f"{path}: the image is past the limit of {MAX_MAP_CELLS:,} cells")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # ours is lower
            with Image.open(path, formats=_FORMATS) as image:
                if math.prod(image.size) > MAX_MAP_CELLS:
                    raise too_large
                if image.mode.startswith("I"):  # 16 bits, which `convert` would clip, not scale
                    deep = np.asarray(image).astype(np.uint32)
                    return ((deep + 128) // 257).astype(np.uint8), np.ones(deep.shape, bool)
                both = np.asarray(image.convert("RGBA").convert("LA"))
                return both[..., 0], both[..., 1] == 255
    except LimitError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise SiteError(f"{path}: not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise SiteError(f"{path}: cannot read the map's image: {cause}") from error
