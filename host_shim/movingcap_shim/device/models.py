"""The drive models and what sets them apart."""

from dataclasses import dataclass, replace
from enum import IntEnum

INPUTS = range(1, 11)
OUTPUTS = range(1, 5)
"""Every model has bits and function objects for these, whichever pins its connectors carry."""


class Mode(IntEnum):
    """Modes of operation (6060h)."""

    NONE = 0
    POSITION = 1
    VELOCITY = 3
    HOMING = 6
    CYCLIC_POSITION = 8


class HomingMethod(IntEnum):
    """Homing methods (6098h)."""

    HERE = 35
    HERE_37 = 37
    SWITCH = 19
    BLOCK_POSITIVE = -18
    BLOCK_NEGATIVE = -19


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    combined_pins: bool = True
    """IO1 to IO4 are input and output at once."""
    linear: bool = False
    rabbit: bool = False
    """Has the RABBIT controller, whose moves are jerk-limited."""
    modes: tuple[Mode, ...] = (Mode.NONE, Mode.POSITION, Mode.VELOCITY, Mode.HOMING)
    homing_methods: tuple[HomingMethod, ...] = tuple(HomingMethod)


_HYBRID_INPUTS = (1, 2, 3, 4, 5, 6, 7, 8, 10)
_ALL_OUTPUTS = tuple(OUTPUTS)
_FLATTRACK = Model(
    "flattrack",
    "flatTRACK",
    _HYBRID_INPUTS,
    _ALL_OUTPUTS,
    linear=True,
    rabbit=True,
    modes=(Mode.NONE, Mode.POSITION, Mode.HOMING),
    homing_methods=(HomingMethod.HERE,),
)

MODELS = {
    model.name: model
    for model in (
        Model("mc349", "turnTRACK 349", (1, 2, 3, 4), (1, 2), combined_pins=False),
        Model("mcn23", "turnTRACK N23", (1, 2, 3, 4, 5, 6, 7), _ALL_OUTPUTS),
        Model("mc6xx", "turnTRACK 6xx", _HYBRID_INPUTS, _ALL_OUTPUTS),
        Model("pushtrack", "pushTRACK", _HYBRID_INPUTS, _ALL_OUTPUTS, linear=True),
        _FLATTRACK,
        replace(_FLATTRACK, name="shorttrack", title="shortTRACK"),
        replace(
            _FLATTRACK,
            name="flattrack-ethercat",
            title="flatTRACK EtherCAT",
            inputs=(1, 2, 7, 8, 10),
            outputs=(1, 2),
            modes=(*_FLATTRACK.modes, Mode.CYCLIC_POSITION),
        ),
    )
}
DEFAULT_MODEL = MODELS["mc349"]
