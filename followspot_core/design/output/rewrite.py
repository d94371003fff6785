"""Write the user's site file again, with the designed mounts."""

import dataclasses
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import yaml

from followspot_core.design.brief import with_mounts, with_pitch
from followspot_core.design.output.splice import KeyPath, Splicer
from followspot_core.errors import FileError
from followspot_core.files.atomic import atomic_path, unused_name
from followspot_core.files.text import read_text
from followspot_core.limits import MAX_SITE_BYTES
from followspot_core.radio.stored.provenance import layout_of
from followspot_core.site import Dock, Mount, Receiver, Site, load_site
from followspot_core.site.schema import Point2

_OUR_MOUNT = re.compile(rb"- \{position: \[[-+.\de, ]*\], normal: \[[-+.\de, ]*\]\}")


def write_site(
    source: Path, site: Site, mounts: Sequence[Mount], target: Path, pitch: Point2 | None = None
) -> list[str]:
    """`site` is what `source` says, and `pitch` is for one that says none.

    Returns what was changed besides the mounts, in words. The new file is read back before it
    takes the place of any old one.
    """
    splicer = Splicer(read_text(source, MAX_SITE_BYTES))
    designed = with_mounts(with_pitch(site, pitch) if pitch else site, mounts)
    folder = Path(os.path.realpath(target)).parent
    try:
        repoint(splicer, site, source, folder)
        notes = _put_mounts(splicer, designed, pitch)
        if layout_of(designed.ceiling) != layout_of(site.ceiling):
            notes += [*_drop_surveys(splicer, site), *_fit_overrides(splicer, site, len(mounts))]
        splicer.node(())
    except yaml.YAMLError as error:
        raise FileError(
            f"{source}: cannot be rewritten, since other keys refer by alias to one that must go; "
            "write those out in full"
        ) from error
    with atomic_path(target) as scratch:
        scratch.write_text(splicer.text, encoding="utf-8")
        if load_site(scratch).ceiling.mounts != tuple(mounts):
            raise FileError(f"{source}: `ceiling` cannot be rewritten; give it one key a line")
        if target.is_file() and not target.samefile(source):
            notes += _keep_edits(target, splicer.text)
    return notes


def _keep_edits(target: Path, new: str) -> list[str]:
    """People go on to describe their stages in a designed site, and then design it again."""
    staying = {line.strip() for line in new.encode().splitlines()}
    lost = {line.strip() for line in target.read_bytes().splitlines()} - staying - {b""}
    if all(map(_OUR_MOUNT.fullmatch, lost)):
        return []
    kept = unused_name(target, "old")
    with atomic_path(kept) as scratch:
        shutil.copy2(target, scratch)
    return [
        f"{target.name} said things that the new one does not, so it is kept as {kept.name}. "
        f"To carry such edits over, design from {target.name} itself."
    ]


def _put_mounts(splicer: Splicer, site: Site, pitch: Point2 | None) -> list[str]:
    notes, mounts = [], site.ceiling.mounts
    for key in ("zones", "mounts"):
        if splicer.node(["ceiling", key]):
            splicer.remove(["ceiling", key])
    if pitch:
        if splicer.node(["ceiling", "pitch"]):
            splicer.remove(["ceiling", "pitch"])
        splicer.add(["ceiling"], "pitch", _numbers(pitch))
        notes.append(
            "`ceiling.pitch` is now the shortest that turns a panel's phase all the way round: "
            "each stage travels {:.3g} x {:.3g} m.".format(*site.ceiling.span)
        )
    lines = [f"{{position: {_numbers(m.position)}, normal: {_numbers(m.normal)}}}" for m in mounts]
    splicer.add(["ceiling"], "mounts", lines)
    return notes


def _numbers(values: Sequence[float]) -> str:
    return json.dumps([value + 0.0 for value in values])


def _drop_surveys(splicer: Splicer, site: Site) -> list[str]:
    """CSI is of the ceiling that it was measured under, and the planner would refuse it."""
    dropped = []
    sections: dict[str, Sequence[Receiver | Dock]] = {
        "receivers": site.receivers,
        "docks": site.docks,
    }
    for section, things in sections.items():
        for index, thing in enumerate(things):
            if thing.csi and (node := splicer.node([section, index, "csi"])):
                dropped.append((section, index, thing.name, node.value))
    for section, index, name, path in reversed(dropped):  # aliases go before their anchors
        splicer.remove([section, index, "csi"])
        splicer.text += f"# Surveyed under the previous ceiling, for {name}: {path}\n"
    if not dropped:
        return []
    names = ", ".join(name for _, _, name, _ in dropped)
    return [
        f"The surveyed CSI of {names} is of the old ceiling, so the site no longer names it. "
        "The files are untouched. Survey again, or set `planning.learn`."
    ]


def _fit_overrides(splicer: Splicer, site: Site, count: int) -> list[str]:
    """An override describes a stage and its wiring, which may well move to the new mount."""
    overrides, notes = site.stages.overrides, []
    for index, override in reversed(list(enumerate(overrides))):
        if override.zone >= count:
            splicer.remove_item(["stages", "overrides"], index)
            given = {k: v for k, v in dataclasses.asdict(override).items() if v is not None}
            splicer.text += f"# The override of a zone that is gone: {json.dumps(given)}\n"
    if gone := [str(each.zone) for each in overrides if each.zone >= count]:
        notes.append(f"`stages.overrides` of zones {', '.join(gone)} are now comments.")
    if kept := [str(each.zone) for each in overrides if each.zone < count]:
        notes.append(
            f"`stages.overrides` of zones {', '.join(kept)} are kept, but those zones now hang "
            "elsewhere. Check their ports and directions before enabling the stages."
        )
    return notes


def repoint(splicer: Splicer, site: Site, source: Path, folder: Path) -> None:
    """Keep each relative path leading to its file from `folder`."""
    if folder == Path(os.path.realpath(source.absolute().parent)):
        return
    changes = []
    for keys, path in _paths(site, ()):
        node = splicer.node(keys)
        if node and not node.value.strip().replace("\\", "/").startswith(("/", "~/")):
            real = Path(os.path.realpath(path.parent)) / path.name
            changes.append((keys, json.dumps(os.path.relpath(real, folder), ensure_ascii=False)))
    splicer.replace(changes)


def _paths(value: object, keys: KeyPath) -> Iterator[tuple[KeyPath, Path]]:
    """Every key of a section that names a file."""
    if isinstance(value, Path):
        yield keys, value
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _paths(getattr(value, field.name), (*keys, field.name))
    elif isinstance(value, Mapping | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _paths(item, (*keys, key))
