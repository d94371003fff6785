"""Find and load site files."""

from pathlib import Path

import yaml

from followspot_core.errors import SiteError
from followspot_core.site.clearance import check_clearance
from followspot_core.site.model import SITE_VERSION, Site
from followspot_core.site.parsing.builder import Builder
from followspot_core.site.parsing.document import read_document
from followspot_core.site.schema import Invalid


def load_site(path: str | Path) -> Site:
    """Read and validate a site file."""
    file = Path(path)
    root = read_document(file)
    _check_version(root, file)
    builder = Builder(file)
    site = builder.build(Site, root)
    try:
        _ = site.floor_plan  # so that a bad map fails now, and not in a running node
    except Invalid as error:
        raise builder.located(error.cause, ("building", *error.path)) from None
    try:
        site.check_heights()
        check_clearance(site)
    except Invalid as error:
        raise builder.located(error.cause, error.path) from None
    return site


def config_folder() -> Path:
    """The shipped sites and rviz layout: in the checkout, or under the install prefix."""
    for folder in Path(__file__).absolute().parents[3:8]:
        for candidate in (folder / "config", folder / "share" / "followspot" / "config"):
            if (candidate / "followspot.rviz").is_file():
                return candidate
    raise SiteError("this installation has no share/followspot/config; name a site file's path")


def default_site_path() -> Path:
    """The reference hall."""
    return config_folder() / "hall.yaml"


def find_site(name: str | Path) -> Path:
    """`name` as a path, or the shipped site that a bare word such as `bench` names."""
    path = Path(name)
    if str(name).isidentifier() and not path.is_file():
        shipped = config_folder() / f"{name}.yaml"
        if shipped.is_file():
            return shipped
    return path


def _check_version(root: yaml.Node, file: Path) -> None:
    """Come first, so that a newer file is called newer and not full of unknown keys."""
    for name, value in root.value if isinstance(root, yaml.MappingNode) else ():
        if name.value == "version" and str(value.value) not in ("1", "1.0"):
            raise SiteError(
                f"{file}:{name.start_mark.line + 1}: version: this release reads site format "
                f"{SITE_VERSION} only; a file in a later format needs a later FollowSpot"
            )
