"""The `planning` section: the follow policy's settings."""

from dataclasses import dataclass

from followspot_core.site.schema import key


@dataclass(frozen=True)
class Planning:
    csi_max_age: float = key(10.0, above=0)
