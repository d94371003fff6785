"""The live page's markup, with all of the site that never moves."""

import html
from string import Template

from followspot_core.drawing import asset, render_page, site_json
from followspot_core.site import Site
from followspot_core.site.stages import EMULATED
from followspot_ros.web import history

_HERE = "followspot_ros.web"
_SCRIPTS = ("receivers.js", "stages.js", "glide.js", "live.js")


def live_page(site: Site, title: str) -> str:
    data = {
        "site": site_json(site),
        "fingerprint": site.fingerprint,
        "emulated": sum(stage.port == EMULATED for stage in site.zone_stages),
        "heads": sum(head is not None for head in site.ceiling.heads),
        "learn": site.planning.learn,
        "history": {"span": history.SPAN, "step": history.STEP},
    }
    body = Template(asset(_HERE, "live.html")).substitute(title=html.escape(title))
    script = "\n".join(asset(_HERE, name) for name in _SCRIPTS)
    return render_page(
        f"{title}: FollowSpot", body, data, script, asset(_HERE, "live.css"), live=True
    )
