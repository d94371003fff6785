"""The parameters that the nodes have, and how a value as typed becomes one. Needs no ROS."""

from collections.abc import Collection, Iterable

# `-p` and `/**` reach every node, so each must know the others' names to tell a misspelt one.
COMMON = ("site", "use_sim_time", "start_type_description_service")
OF_NODE = {
    "driver": ("zones",),
    "planner": ("max_message_age",),
    "markers": ("snr_map_period",),
    "world": ("seed",),
    "web": ("address",),
    "wifi": ("receiver", "interface", "statistics", "period", "stations", "connection_topic"),
}
KNOWN = (*COMMON, *(name for names in OF_NODE.values() for name in names))


def as_type_of(default: object, value: object) -> object:
    """ROS reads `0` and `8080` as integers, whether seconds or an address are meant."""
    if type(value) is int and isinstance(default, float | str):
        return type(default)(value)
    return value


def unknown_parameter_warnings(given: Iterable[str], declared: Collection[str]) -> list[str]:
    """One line for each name that is given and that no node has."""
    # Here, as an executable must take over its signals before anything slow is imported.
    from followspot_core.site.parsing.scalars import quote, suggest

    return [
        f"parameter {quote(name)} is ignored, as no FollowSpot node has it; "
        + suggest(name, dict.fromkeys([*declared, *KNOWN]))
        for name in sorted(set(given))
        if name not in declared and name not in KNOWN
    ]
