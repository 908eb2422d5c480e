"""The named protocols. docs/protocols.md says which published tables each matches."""

import dataclasses
from typing import Any

from zoo.evaluation import futures_measures, measures, realism
from zoo.evaluation.measures import AXIS_ANGLE, EULER, MOF, PVRED_EULER
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.spl_measures import SPL_MEASURES
from zoo.evaluation.window_rules import Seeded, Strided
from zoo.pipeline.subject_splits import AMASS_UNSEEN, DLOW, SubjectSplit
from zoo_core.formats.benchmark_text import CMU_ACTIONS, CMU_UNIT_MM, H36M_ACTIONS
from zoo_core.geometry import SKELETONS

PROTOCOLS: dict[str, Protocol] = {}


# Those of the 17-joint skeleton of work on many futures, without the root.
DLOW_JOINTS = (1, 2, 3, 6, 7, 8, 12, 13, 14, 15, 17, 18, 19, 25, 26, 27)


def subject_split_of(protocol: str) -> SubjectSplit | None:
    return PROTOCOLS[protocol].subjects if protocol in PROTOCOLS else None


def _add(protocol: Protocol) -> Protocol:
    PROTOCOLS[protocol.name] = protocol
    return protocol


def _vary(base: Protocol, name: str, about: str, **changes: Any) -> Protocol:
    return _add(dataclasses.replace(base, name=name, about=about, **changes))


_HORIZONS = (80, 160, 320, 400, 560, 720, 880, 1000)
_MOF = {"measures": [MOF], "horizons_ms": (400, 1000)}

_h36m_256 = _add(
    Protocol(
        "h36m_mpjpe_256",
        "Positions, 256 windows per action.",
        dataset="h36m_motion",
        frame_rate=25,
        windows=Seeded(256, files=2, low=16, margin=150),
        horizons_ms=_HORIZONS,
        measures=[measures.mpjpe("all 32 joints, with the root fixed")],
        actions=H36M_ACTIONS,
    )
)
_h36m_8 = _vary(
    _h36m_256,
    "h36m_mpjpe_8",
    "Positions, 8 windows per action.",
    windows=Seeded(8, files=2, low=16, margin=150),
)
_vary(_h36m_256, "h36m_mpjpe_all", "Positions, every window.", windows=Strided(50, 25))
_vary(
    _h36m_256,
    "h36m_mpjpe_4s",
    "Positions up to 4 s, 256 windows per action.",
    horizons_ms=(*_HORIZONS, 1520, 2000, 3000, 4000),
)
_vary(_h36m_8, "h36m_euler_8", "Euler angles, 8 windows per action.", measures=[EULER])
_vary(_h36m_256, "h36m_euler_256", "Euler angles, 256 windows.", measures=[EULER])
_vary(
    _h36m_8,
    "h36m_euler_4s",
    "Euler angles up to 4 s, 8 windows per action.",
    measures=[EULER],
    horizons_ms=sorted([*_HORIZONS, 240, 2000, 4000]),
)
_vary(
    _h36m_8,
    "h36m_euler_parts",
    "Euler angles by body part, 8 windows per action.",
    measures=[EULER, *map(measures.euler_of, SKELETONS["h36m"].body_parts)],
)
_vary(_h36m_8, "h36m_euler_pvred", "PVRED's Euler angles.", measures=[PVRED_EULER])
_vary(_h36m_8, "h36m_mof", "SkelNet's mean over frames of the Euler error.", **_MOF)
for _base, _name, _about, _representation in (
    (_h36m_8, "h36m_npss", "Euler angles", "axis_angle"),
    (_h36m_256, "h36m_npss_positions", "positions", "positions"),
):
    _vary(
        _base,
        _name,
        f"NPSS of {_about} over 0-1, 1-2 and 2-4 s.",
        horizons_ms=(1000, 2000, 4000),
        measures=[measures.npss(_representation, real) for real in (False, True)],
    )

_add(
    Protocol(
        "h36m_dlow",
        "Many futures, 2 s ahead, on subjects S9 and S11, as in DLow.",
        dataset="h36m_motion",
        frame_rate=50,
        windows=Strided(25, 100, stride=25, spare=1),
        horizons_ms=(2000,),
        measures=[
            *futures_measures.measures(DLOW_JOINTS, multimodal=True),
            *realism.measures(50, DLOW_JOINTS, of_futures=True),
        ],
        root="oriented",
        notes=[
            "MMADE and MMFDE are approximate: the text files lack each take's first "
            "orientation, which decides what poses are near."
        ],
        subjects=DLOW,
        scored_joints=DLOW_JOINTS,
    )
)

_cmu_8 = _add(
    Protocol(
        "cmu_mpjpe_8",
        "Positions, 8 windows per action.",
        dataset="cmu_motion/benchmark",
        frame_rate=60,
        labelled_rate=25,
        windows=Seeded(8, files=1, low=0, margin=75),
        horizons_ms=_HORIZONS,
        measures=[
            measures.mpjpe(
                "all 38 joints, with the root fixed, at the published scale of 1.24 "
                "times true size",
                scale=70 / CMU_UNIT_MM,
                unit="nominal mm",
            )
        ],
        actions=CMU_ACTIONS,
        notes=["As published, frames at 60 fps are labelled as if at 25 fps."],
    )
)
_vary(_cmu_8, "cmu_mpjpe_all", "Positions, every window.", windows=Strided(50, 25))
_vary(_cmu_8, "cmu_euler_8", "Euler angles, 8 windows per action.", measures=[EULER])
_vary(
    _cmu_8,
    "cmu_euler_pvred",
    "PVRED's Euler angles, 80 windows per action.",
    windows=Seeded(80, files=1, low=0, margin=75),
    measures=[PVRED_EULER],
)
_vary(_cmu_8, "cmu_mof", "SkelNet's mean over frames of the Euler error.", **_MOF)

_add(
    Protocol(
        "amass_spl",
        "SPL's Euler, joint angle, positional and PCK metrics.",
        dataset="amass_motion/spl",
        frame_rate=60,
        windows=Strided(120, 60, stride=120),
        horizons_ms=(100, 200, 300, 400, 600, 800, 1000),
        measures=SPL_MEASURES,
        notes=["The published table needs the DIP pre-release and SPL's file lists."],
    )
)
_amass = _add(
    Protocol(
        "amass_mpjpe",
        "Positions on BMLrub, as in HisRepItself and siMLPe.",
        dataset="amass_motion/hri",
        frame_rate=30,
        labelled_rate=25,
        thinning_rate=25,
        windows=Strided(50, 25, stride=5),
        horizons_ms=_HORIZONS,
        measures=[measures.mpjpe("joints 4 to 21, with the root fixed", first_joint=4)],
        notes=[
            "As published, every floor(rate / 25)-th frame is kept and labelled 25 fps. "
            "The true times hold for clips at 60 and 120 Hz, the labels for 100 Hz."
        ],
    )
)

_amass_unseen = _add(
    Protocol(
        "amass_unseen",
        "Positions of AMASS performers that are held out of training.",
        dataset="amass_motion/default",
        frame_rate=30,
        windows=Strided(30, 30, stride=3),
        horizons_ms=(100, 200, 400, 600, 800, 1000),
        measures=[measures.mpjpe("all 22 joints, with the root fixed")],
        notes=["This protocol is our own: no published table compares."],
        subjects=AMASS_UNSEEN,
    )
)
_vary(
    _amass_unseen,
    "amass_unseen_angle",
    "The same by axis-angle distance.",
    measures=[AXIS_ANGLE],
)

_threedpw = _add(
    Protocol(
        "threedpw_mpjpe",
        "Positions with the body's orientation, as in LTD.",
        dataset="threedpw_motion/default",
        frame_rate=30,
        windows=Strided(50, 30),
        horizons_ms=(200, 400, 600, 800, 1000),
        measures=[measures.mpjpe("all 24 joints from the pelvis, orientation kept")],
        root="oriented",
    )
)
_vary(
    _threedpw,
    "threedpw_angle",
    "Axis-angle distance, as in LTD.",
    measures=[AXIS_ANGLE],
    root="fixed",
)
for _name, _stride in (("hri", 1), ("simlpe", 5)):
    _vary(
        _amass,
        f"threedpw_mpjpe_{_name}",
        f"Positions, for a model trained on AMASS; stride {_stride}.",
        dataset="threedpw_motion/hri",
        windows=Strided(50, 25, _stride),
    )
