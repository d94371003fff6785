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
from followspot_core.site.schema import Invalid, Point3


def read_brief(path: Path) -> Site:
    """The site as it is written. Panels that it has need not fit, since they will be replaced."""
    root = read_document(path)
    version, ceiling = child(root, "version"), child(root, "ceiling")
    if version and version.value not in ("1", "1.0"):
        return load_site(path)  # which says what is wrong with it
    if isinstance(ceiling, yaml.MappingNode) and not _has_panels(ceiling):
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


def with_mounts(site: Site, mounts: Sequence[Mount]) -> Site:
    """`site` under another ceiling, without the overrides of zones that are gone."""
    ceiling = dataclasses.replace(
        site.ceiling, zones=None, mounts=tuple(mounts), pitch=site.ceiling.spacing
    )
    overrides = tuple(each for each in site.stages.overrides if each.zone < len(mounts))
    stages = dataclasses.replace(site.stages, overrides=overrides)
    return dataclasses.replace(site, ceiling=ceiling, stages=stages)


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


def _has_panels(ceiling: yaml.Node) -> bool:
    given = (child(ceiling, key) for key in ("zones", "mounts"))
    return any(node and node.value and not node.tag.endswith(":null") for node in given)


def _zones_overridden(root: yaml.Node) -> int:
    overrides = child(child(root, "stages"), "overrides")
    items = overrides.value if isinstance(overrides, yaml.SequenceNode) else []
    texts = [str(zone.value) for item in items if (zone := child(item, "zone"))]
    zones = [int(text) for text in texts if text.isdecimal() and len(text) < 9]
    return min(max(zones, default=0) + 1, MAX_ZONES)


def _add_stand_ins(ceiling: yaml.MappingNode, count: int) -> None:
    """A site must have panels. These are on the floor, where they excuse no antenna's height."""
    stand_in = yaml.compose("mounts: [{position: [0, 0, 0]}]", yaml.SafeLoader)
    ((name, mounts),) = cast(yaml.MappingNode, stand_in).value
    mounts.value *= count
    name.start_mark = ceiling.start_mark
    ceiling.value = [pair for pair in ceiling.value if pair[0].value != "mounts"] + [(name, mounts)]
