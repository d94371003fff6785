"""How each emulated firmware behaves. Kept apart from the driver's tables, which it tests."""

import dataclasses
from dataclasses import dataclass


@dataclass(frozen=True)
class Flavour:
    family: str
    banner: str
    build_info: tuple[str, ...]
    unlisted: tuple[int, ...] = ()  # settings that `$$` leaves out
    unhomed_alarm: int = 0
    emergency_alarm: int = 0  # zero where there is no such input
    emergency_error: int = 0
    blocks: int = 15  # that its planner holds


def _fluidnc(version: str, *unlisted: int) -> Flavour:
    short = version.rpartition(".")[0]
    return Flavour(
        "fluidnc",
        f"Grbl {short} [FluidNC v{version} (wifi) '$' for help]",
        (f"[VER:{short} FluidNC v{version}:]", "[OPT:PHS]"),
        unlisted=(25, 27, 44, *unlisted),
        unhomed_alarm=14,
        emergency_alarm=13,
        emergency_error=40,
    )


_GRBL = Flavour(
    "grbl", "Grbl 1.1h ['$' for help]", ("[VER:1.1h.20190830:]", "[OPT:V,15,128]"), unlisted=(44,)
)
FLAVOURS = {
    "grbl": _GRBL,
    "grbl0.9": dataclasses.replace(_GRBL, family="grbl0.9", banner="Grbl 0.9j ['$' for help]"),
    "grblhal": Flavour(
        "grblhal",
        "GrblHAL 1.1f ['$' or '$HELP' for help]",
        ("[VER:1.1f.20260817:]", "[OPT:VNML+,100,1024,3,0]", "[FIRMWARE:grblHAL]"),
        unhomed_alarm=11,
        emergency_alarm=10,
        emergency_error=79,
        blocks=100,
    ),
    "fluidnc": _fluidnc("3.9.9"),
    "fluidnc3.9.1": _fluidnc("3.9.1", 13, 23),
    "fluidnc3.7.12": _fluidnc("3.7.12", 13, 20, 21, 22, 23),
}
