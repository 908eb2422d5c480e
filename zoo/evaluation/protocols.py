"""The named protocols. docs/protocols.md says which published tables each matches."""

from zoo.evaluation import measures
from zoo.evaluation.measures import EULER, PVRED_EULER, Measure
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.window_rules import Seeded, Strided, WindowRule
from zoo.formats.benchmark_text import H36M_ACTIONS

_HORIZONS = (80, 160, 320, 400, 560, 720, 880, 1000)


def _h36m(
    name: str,
    about: str,
    windows: WindowRule,
    *scored: Measure,
    horizons: tuple[int, ...] = _HORIZONS,
) -> Protocol:
    return Protocol(
        f"h36m_{name}", about, "h36m_motion", 25, windows, horizons, scored,
        actions=H36M_ACTIONS,
    )  # fmt: skip


_H36M_8 = Seeded(8, files=2, low=16, margin=150)
_H36M_256 = Seeded(256, files=2, low=16, margin=150)
_H36M_MPJPE = measures.mpjpe("all 32 joints, with the root fixed")

_ALL = [
    _h36m("mpjpe_256", "Positions, 256 windows per action.", _H36M_256, _H36M_MPJPE),
    _h36m("mpjpe_8", "Positions, 8 windows per action.", _H36M_8, _H36M_MPJPE),
    _h36m("mpjpe_all", "Positions, every window.", Strided(50, 25), _H36M_MPJPE),
    _h36m("euler_8", "Euler angles, 8 windows per action.", _H36M_8, EULER),
    _h36m("euler_256", "Euler angles, 256 windows per action.", _H36M_256, EULER),
    _h36m("euler_pvred", "PVRED's Euler angles, 8 windows.", _H36M_8, PVRED_EULER),
]

PROTOCOLS = {protocol.name: protocol for protocol in _ALL}
