"""The site that a design starts from. Its ceiling may have `zones`, `mounts`, or neither."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import yaml

from followspot_core.errors import SiteError
from followspot_core.limits import MAX_ZONES
from followspot_core.site import Mount, Site, load_site
from followspot_core.site.parsing.builder import Builder
from followspot_core.site.parsing.document import read_document
from followspot_core.site.schema import Invalid, Point2, Point3


def read_brief(path: Path) -> Site:
    """The site as it is written. Panels that it has need not fit, since they will be replaced."""
    root = read_document(path)
    version, ceiling = child(root, "version"), child(root, "ceiling")
    if version and version.value not in ("1", "1.0"):
        return load_site(path)  # which says what is wrong with it
    if isinstance(ceiling, yaml.MappingNode):
        _add_stand_ins(ceiling, _zones_overridden(root))
    builder = Builder(path)
    site = builder.build(Site, root)
    try:
        _ = site.floor_plan
    except Invalid as error:
        raise builder.located(error.cause, ("building", *error.path)) from None
    try:
        site.check_heights()
    except Invalid as error:
        raise builder.located(error.cause, error.path) from None
    if any(stage.protocol == "mems" for stage in site.zone_stages):
        raise SiteError(
            f"{path}: stages: MEMS mirrors cannot be designed for, since geometry says nothing of "
            "their slots; design with `protocol: grbl`, and change it back afterwards"
        )
    return site


def leaves_open(path: Path, *keys: str) -> bool:
    """Whether the file has a `ceiling` that gives none of `keys`."""
    ceiling = child(read_document(path), "ceiling")
    return isinstance(ceiling, yaml.MappingNode) and not _gives(ceiling, *keys)


def panel_words(site: Site) -> str:
    """A panel's size, which people who give `atoms` or neither key may not expect."""
    size = "{:.2f} x {:.2f} m".format(*site.panel_size)
    if site.ceiling.panel_size:
        return size
    atoms = "{} x {} half wavelengths".format(*site.atoms)
    return f"{size}, which is {atoms}; `ceiling.panel_size` sets it in metres"


def with_mounts(site: Site, mounts: Sequence[Mount]) -> Site:
    """`site` under another ceiling, without the overrides of zones that are gone."""
    ceiling = dataclasses.replace(
        site.ceiling, zones=None, mounts=tuple(mounts), pitch=site.ceiling.spacing
    )
    overrides = tuple(each for each in site.stages.overrides if each.zone < len(mounts))
    stages = dataclasses.replace(site.stages, overrides=overrides)
    return dataclasses.replace(site, ceiling=ceiling, stages=stages)


def without_panels(site: Site) -> Site:
    """With a stand-in for them, on the floor, which nothing is to count."""
    return with_mounts(site, [Mount((0.0, 0.0, 0.0), head=False)])


def with_pitch(site: Site, pitch: Point2) -> Site:
    """A brief for other slides, which the panels that it has need not suit."""
    mounts = [Mount((0.0, 0.0, 0.0), head=False)] * site.ceiling.zone_count
    ceiling = dataclasses.replace(site.ceiling, zones=None, mounts=tuple(mounts), pitch=pitch)
    return dataclasses.replace(site, ceiling=ceiling)


def with_access_point(site: Site, position: Point3) -> Site:
    """A transmitter that hangs among the panels has their view, even if the site's is `blocked`."""
    radio = dataclasses.replace(site.radio.only(0).moved([position]), direct_path="clear")
    return dataclasses.replace(site, radio=radio)


def child(node: yaml.Node | None, key: str | int) -> yaml.Node | None:
    """An item of a list, or the value of a key, which may be inherited by `<<`."""
    if isinstance(node, yaml.SequenceNode) and isinstance(key, int):
        item: yaml.Node = node.value[key]
        return item
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    found: list[yaml.Node | None] = [v for k, v in pairs if str(k.value).strip() == key]
    for name, value in pairs:
        if name.tag.endswith(":merge"):
            parents = value.value if isinstance(value, yaml.SequenceNode) else [value]
            found += [child(parent, key) for parent in parents]
    return next((value for value in found if value is not None), None)


def _gives(ceiling: yaml.Node, *keys: str) -> bool:
    given = (child(ceiling, key) for key in keys)
    return any(node and node.value and not node.tag.endswith(":null") for node in given)


def _zones_overridden(root: yaml.Node) -> int:
    overrides = child(child(root, "stages"), "overrides")
    items = overrides.value if isinstance(overrides, yaml.SequenceNode) else []
    texts = [str(zone.value) for item in items if (zone := child(item, "zone"))]
    zones = [int(text) for text in texts if text.isdecimal() and len(text) < 9]
    return min(max(zones, default=0) + 1, MAX_ZONES)


def _add_stand_ins(ceiling: yaml.MappingNode, count: int) -> None:
    """A site must have panels. These are on the floor, where they excuse no antenna's height."""

    def put(text: str) -> yaml.Node:
        ((name, value),) = cast(yaml.MappingNode, yaml.compose(text, yaml.SafeLoader)).value
        name.start_mark = ceiling.start_mark
        others = [pair for pair in ceiling.value if pair[0].value != name.value]
        ceiling.value = [*others, (name, value)]
        return cast(yaml.Node, value)

    if not _gives(ceiling, "zones", "mounts"):
        put("mounts: [{position: [0, 0, 0], head: false}]").value *= count
    if not _gives(ceiling, "zones", "pitch"):
        put("pitch: [0.01, 0.01]")
