"""What a design took for granted, and what it could not use."""

from collections.abc import Iterator

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.brief import panel_words
from followspot_core.design.designer import Designer
from followspot_core.design.doubts import hall_doubts
from followspot_core.design.layout.mounting import breaches
from followspot_core.design.service_points import USUAL_ANTENNA, carriers
from followspot_core.site import Site


def assumptions(site: Site, designer: Designer) -> Iterator[str]:
    """For `site` as it was written."""
    building, head = site.building, site.ceiling.head
    if site.radio.model == "paper":
        yield (
            "Designed and rated with `model: factory`, since the paper's panels have no aspect "
            "and its halls no echoes. The site still says `paper`, so `simulate` will differ."
        )
    for doubt in hall_doubts(designer.site):
        yield f"Check the site: {doubt}."
    if not (building and building.height):
        yield "No `building.height` is given, so no echoes of a roof or walls are counted."
    if site.floor_plan and not designer.judge.correction:
        yield (
            "The map's obstacles and walls count as solid metal, which decides the level with no "
            "panels, and so the gain. Compare that level with readings before you buy."
        )
    if (site.docks or site.lanes) and not carriers(site) and USUAL_ANTENNA.antenna:
        height = USUAL_ANTENNA.antenna[2]
        yield f"No vehicle has an `antenna`, so docks and lanes are served at {height:g} m."
    if head and site.fleet:
        count = designer.judge.vehicles
        yield f"The fleet's size is not known, and heads are shared by {count}; see --vehicles."
    if not site.planning.learn:
        what = "slots, or correct a head's aim" if head else "slots"
        yield f"Geometry alone will not find the best {what}; set `planning.learn: true`."
    yield f"Panels are {panel_words(site)}."


def unusable(designer: Designer, offered: FloatArray) -> Iterator[str]:
    """How many of the candidates that the user listed have no room for a panel, and why."""
    level = np.tile((0.0, 0.0, -1.0), (len(offered), 1))
    aimed = set(map(tuple, designer.aims.centres.tolist()))  # a tilted one may fit all the same
    unused = np.array([tuple(point) not in aimed for point in offered.tolist()])
    found = breaches(designer.site, designer.rules, offered, level)
    if count := (np.any(list(found.values()), axis=0) & unused).sum():
        counts = {name: (which & unused).sum() for name, which in found.items()}
        causes = ", ".join(f"{name} ({some:,})" for name, some in counts.items() if some)
        yield f"No panel fits at {count:,} of the {len(offered):,} candidates, because of {causes}."
