"""The `stages` section: how each zone's stage is wired."""

from dataclasses import dataclass
from typing import Literal

from followspot_core.site.ceiling import Ceiling
from followspot_core.site.schema import Invalid, key


@dataclass(frozen=True)
class StageOverride:
    zone: int = key(at_least=0)
    protocol: Literal["grbl"] | None = None
    port: str | None = None


@dataclass(frozen=True)
class Stages:
    protocol: Literal["grbl"] = "grbl"
    port: str = "emulated"
    speed: float = key(1.0, above=0)
    acceleration: float = key(2.0, above=0)
    auto_enable: bool = False
    overrides: tuple[StageOverride, ...] = ()

    def check(self, ceiling: Ceiling) -> None:
        """Raise Invalid where these stages cannot serve `ceiling`."""
        for index, override in enumerate(self.overrides):
            if override.zone >= ceiling.zone_count:
                cause = f"the ceiling has zones 0 to {ceiling.zone_count - 1}"
                raise Invalid(cause, "overrides", index, "zone")
