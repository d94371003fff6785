"""Stage settings that are allowed, but that the controller is unlikely to take well."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from followspot_core.site import Site
from followspot_core.site.stages import EMULATED, Mems, Stage
from followspot_core.stages.tmcl.codec import FACTORY_REPLY_ADDRESS

# The whole numbers that DMQIS/MEMS_Ctrl lets through to a Mirrorcle controller.
_MEMS_RANGES = {
    "bias_v": (0, 100, "V"),
    "max_difference_v": (0, 200, "V"),
    "filter_hz": (50, 15_000, "Hz"),
}
_NO_TRAVEL = (
    "a TMCL module does not know its travel, so only its limit switches guard the slot grid; "
    "add `origin` and `travel`"
)


def stage_warnings(site: Site) -> list[str]:
    """One sentence for each doubt, with its cure. Zones with the same doubt share it."""
    zones = defaultdict(list)
    for stage in site.zone_stages:
        if stage.protocol == "mems" and stage.mems:
            for doubt in _mirror_doubts(stage.mems):
                zones[doubt].append(stage.zone)
    for stage in _at_the_reply_address(site.zone_stages):
        doubt = (
            f"TMCL address {stage.address} on {stage.port} is also where modules send their "
            "replies as shipped, so this one takes its neighbours' replies for commands; give it "
            "another `address`, or change global parameter 76 in every module on the bus"
        )
        zones[doubt].append(stage.zone)
    for stage in site.zone_stages:
        if stage.protocol == "tmcl" and stage.port != EMULATED and stage.travel is None:
            zones[_NO_TRAVEL].append(stage.zone)
        if stage.missing:
            zones[f"the head will not move; {keys_to_add(stage)}"].append(stage.zone)
    return [f"{_named(listed)}: {doubt}" for doubt, listed in zones.items()]


def keys_to_add(stage: Stage) -> str:
    return f"add {', '.join(f'`{key}`' for key in stage.missing)} under `stages`, and restart"


def _mirror_doubts(mirror: Mems) -> Iterator[str]:
    for name, (low, high, unit) in _MEMS_RANGES.items():
        value = getattr(mirror, name)
        if value != int(value) or not low <= value <= high:
            yield (
                f"mems.{name} is {value:g}, but the controller is only known to take whole numbers "
                f"from {low} to {high:,} {unit}; check it against the mirror's data sheet"
            )


def _at_the_reply_address(stages: Sequence[Stage]) -> Iterator[Stage]:
    """A reply has a request's length and checksum, and starts with the reply address."""
    modules = [stage for stage in stages if stage.protocol == "tmcl" and stage.port != EMULATED]
    for stage in modules:
        if stage.address == FACTORY_REPLY_ADDRESS and any(
            other is not stage and other.port == stage.port for other in modules
        ):
            yield stage


def _named(zones: list[int]) -> str:
    if len(zones) == 1:
        return f"zone {zones[0]}"
    more = f" and {len(zones) - 4} more" if len(zones) > 4 else ""
    return f"zones {', '.join(map(str, zones[:4]))}{more}"
