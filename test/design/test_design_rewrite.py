import dataclasses

import pytest
from design_halls import HALL, PRESS, saved
from PIL import Image

from followspot_core.design.brief import read_brief
from followspot_core.design.output.rewrite import write_site
from followspot_core.errors import FileError, SiteError
from followspot_core.site import Mount, load_site

MOUNTS = (Mount((11.0, 3.0, 5.0), (-0.6, 0.0, -0.8)), Mount((13.0, 3.0, 5.0)))
RADIO = "radio: {controller: [1, 4, 2.5]}\n"
KEYS = "size: [18, 8], height: 5, slots: [3, 2], pitch: [0.2, 0.2]"
BLOCK = "  size: [18, 8]\n  height: 5\n  slots: [3, 2]\n  pitch: [0.2, 0.2]\n"


def rewritten(folder, text, target="out.yaml"):
    source = saved(folder, text)
    notes = write_site(source, read_brief(source), MOUNTS, folder / target)
    return (folder / target).read_text("utf-8"), load_site(folder / target), " ".join(notes)


@pytest.mark.parametrize(
    "ceiling",
    [
        f"ceiling:\n{BLOCK}",
        f"ceiling:\n{BLOCK}".rstrip(),
        f"ceiling:\n  zones: [3, 2]\n{BLOCK}",
        f"ceiling:\n{BLOCK}  zones:\n  - 3\n  - 2\n\n\n",
        f"ceiling:\n{BLOCK}  mounts:\n",
        f"ceiling:\n  mounts: []\n  zones: ~\n{BLOCK}",
        f"ceiling:\n  mounts:\n  - position: [3, 3, 5]\n  - position: [3, 3, 5]\n{BLOCK}",
        f"ceiling:\n  <<: {{zones: [3, 2]}}\n{BLOCK}",
        f"ceiling:\n  zones: [3, 2]\n{BLOCK}".replace("\n", "\r\n").replace(": ", ":\t"),
        f"ceiling:\n  zones: [3, 2]\n{BLOCK}".replace(" ", "\u00a0"),
        f"ceiling:\n{BLOCK}  atoms: &ten [10, 10]\n  origin: *ten\n".replace("10, 10", "1, 1"),
        f"ceiling: {{{KEYS}}}\n",
        f"ceiling: {{zones: [3, 2], {KEYS}}}\n",
        f"ceiling: {{{KEYS}, zones: [3, 2]}}\n",
        f"ceiling: {{{KEYS},  # a comment\n  zones: [3, 2],\n}}\n",
    ],
)
@pytest.mark.parametrize("after", ["", "\nframe: hall\n"])
def test_only_the_panels_change_however_the_ceiling_is_written(tmp_path, ceiling, after):
    _, site, _ = rewritten(tmp_path, RADIO + ceiling + after)
    before = read_brief(tmp_path / "in.yaml")
    expected = dataclasses.replace(before.ceiling, zones=None, mounts=MOUNTS)
    assert site == dataclasses.replace(before, ceiling=expected)


def test_every_other_line_and_every_comment_stays_as_typed(tmp_path):
    text = f"# Hall Süd\n{HALL}  zones: [3, 2]  # a guess\n\n# Measured in May\n{PRESS}"
    written, _, _ = rewritten(tmp_path, text)
    kept = [line for line in written.splitlines() if "mounts:" not in line and "normal" not in line]
    assert kept == text.replace("zones: [3, 2]  ", "").splitlines()


def test_an_output_that_was_edited_is_kept_and_one_that_was_not_is_replaced(tmp_path):
    source, out = saved(tmp_path, HALL), tmp_path / "out.yaml"
    for mounts in (MOUNTS, MOUNTS[:1]):
        assert not write_site(source, read_brief(source), mounts, out)
    edited = out.read_text() + "stages: {protocol: grbl, port: '/dev/zone{zone}'}\n"
    for number in (1, 2):
        out.write_text(edited)
        (note,) = write_site(source, read_brief(source), MOUNTS, out)
        assert f"kept as out.yaml.old-{number}" in note
        assert (tmp_path / f"out.yaml.old-{number}").read_text() == edited
    assert load_site(out).ceiling.mounts == MOUNTS

    out.write_text(edited)
    assert not write_site(out, read_brief(out), MOUNTS, out)
    assert load_site(out).zone_stages[1].port == "/dev/zone1"
    assert len(list(tmp_path.glob("*.old-*"))) == 2


def test_a_map_is_still_found_from_another_folder(tmp_path):
    (tmp_path / "maps, old").mkdir(), (tmp_path / "a/b").mkdir(parents=True)
    Image.new("L", (4, 4), 254).save(tmp_path / "maps, old/m.png")
    keys = "image: m.png, resolution: 1, origin: [0, 0, 0], negate: 0"
    saved(tmp_path / "maps, old", f"{{{keys}, occupied_thresh: 0.65, free_thresh: 0.2}}", "m.yaml")
    text = HALL.replace("height: 6", "height: 6, map: 'maps, old/m.yaml'")
    written, site, _ = rewritten(tmp_path, text, "a/b/out.yaml")
    assert site.building.map.samefile(tmp_path / "maps, old/m.yaml")
    assert str(tmp_path) not in written


SURVEYED = """\
receivers:
  - csi: press.npz
    name: press
    position: [12, 3, 1]
docks:
  - {name: bay, position: [12, 6], csi: &both docks.npz}
  - {name: gate, csi: *both, position: [15, 6]}
"""


def test_surveys_of_the_old_ceiling_become_comments(tmp_path):
    written, site, notes = rewritten(tmp_path, HALL + "  zones: [2, 1]\n" + SURVEYED)
    assert [place.csi for place in (*site.receivers, *site.docks)] == [None] * 3
    assert "for press: press.npz" in written
    assert "CSI of press, bay, gate is of the old ceiling" in notes


def test_surveys_stay_when_the_mounts_come_out_the_same(tmp_path):
    first, _, _ = rewritten(tmp_path, HALL)
    (tmp_path / "new").mkdir()
    _, site, notes = rewritten(tmp_path, first + SURVEYED, "new/out.yaml")
    assert (site.docks[1].csi.resolve(), notes) == (tmp_path / "docks.npz", "")


@pytest.mark.parametrize(
    "overrides",
    [
        "[{zone: 5, port: /dev/five}, {zone: 1, port: /dev/one}, {zone: 4}]",
        "\n  - zone: 5\n    port: /dev/five\n  - {zone: 1, port: /dev/one}\n  - zone: 4",
    ],
)
def test_overrides_stay_only_for_zones_that_still_exist(tmp_path, overrides):
    written, site, notes = rewritten(tmp_path, f"{HALL}stages:\n  overrides: {overrides}\n")
    assert [stage.port for stage in site.zone_stages] == ["emulated", "/dev/one"]
    assert "/dev/five" in written
    assert "zones 5, 4 are now comments" in notes
    assert "zones 1 are kept" in notes


@pytest.mark.parametrize("instead", ["zones: [12, 4]", "pitch:", ""])
def test_a_chosen_pitch_is_written_where_the_brief_has_none(tmp_path, instead):
    source, target = (
        saved(tmp_path, HALL.replace("pitch: [0.2, 0.2]", instead)),
        tmp_path / "out.yaml",
    )
    notes = write_site(source, read_brief(source), [Mount((12, 4, 5))], target, (0.04, 0.04))
    assert load_site(target).ceiling.pitch == (0.04, 0.04)
    assert "travels 0.08 x 0.04 m" in notes[0]


def test_a_file_that_cannot_be_rewritten_leaves_the_old_output(tmp_path):
    saved(tmp_path, "kept", "out.yaml")
    with pytest.raises(FileError, match="alias"):
        rewritten(tmp_path, HALL + "  zones: &n [3, 2]\n  atoms: *n\n")
    assert (tmp_path / "out.yaml").read_text() == "kept"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HALL.replace("[0.2, 0.2]", "[0, 0.2]"), r"in.yaml:15: ceiling.pitch"),
        (HALL + "recievers: []\n", r"in.yaml:16: .*did you mean 'receivers'"),
        (HALL + PRESS.replace("3, 1]", "3, 7]"), "not below the roof"),
        (HALL + "version: 2\nnew: 1\n", "needs a later FollowSpot"),
    ],
)
def test_errors_in_a_site_without_panels_name_their_line(tmp_path, text, message):
    with pytest.raises(SiteError, match=message):
        read_brief(saved(tmp_path, text))
