"""The true frame rates of the 5,360 clips whose SMPL-X files wrongly state 120 Hz.

The fault is reported at https://github.com/nghorbani/amass/issues/49. The figures come
from the list of AMASS's rates in https://github.com/NVlabs/ProtoMotions.
"""

from tfds_builders.amass_motion import subsets

STATED = 120.0


def _trials(subject: int, last: int, but: tuple[int, ...] = ()) -> str:
    numbers = (number for number in range(1, last + 1) if number not in but)
    return " ".join(f"{subject}_{number:02}" for number in numbers)


_WHOLE_SUBSETS = {"DFaust": 60.0, "EKUT": 100.0, "KIT": 100.0, "TotalCapture": 60.0}
_WHOLE_SUBJECTS = {
    "CMU": (60.0, "60 61 62 75 79 80 93 103 106 107 115 141 143"),
    "MoSh": (100.0, "00043 00046 00058 00111 50004 50009 50020 50021 50022"),
    "SSM": (60.0, "20160330_03333"),
}
_CLIPS = {
    ("CMU", "74"): (60.0, _trials(74, 20, but=(9,))),
    ("CMU", "77"): (60.0, _trials(77, 34, but=(21, 28))),
    ("CMU", "84"): (60.0, _trials(84, 20, but=(9,))),
    ("CMU", "88"): (60.0, _trials(88, 11, but=(1, 2, 3, 4))),
    ("CMU", "89"): (60.0, "89_01"),
    ("CMU", "90"): (60.0, "90_08 90_11"),
    ("CMU", "139"): (60.0, _trials(139, 34, but=(20, 21, 28))),
    ("TCDHands", "experimentdatabase"): (
        150.0,
        "FingerTP Flute Flute05 Flute05_A Run02 Typing01_A Typing01_B Walking02_A "
        "Walking02_B",
    ),
}
# Eyes Japan names a clip by a category, a number and then some words.
_EYES_JAPAN_RATE = 250.0
_EYES_JAPAN = {
    "ichige": {
        "accident": (9,),
        "jump": (1, 4, 7, 13),
        "pose": (2, 12),
        "sitdownstandup": (11,),
        "walk": (7, 29),
    },
    "kudo": {
        "gestureetc": (38, 41, 45, 49, 50, 51),
        "greeting": (3, 4, 5, 7, 8, 9, 10),
        "jump": (1, 3, 4, 5, 6, 7, 8, 11, 12, 13),
        "pain": (1, 3, 4),
        "sitdownstandup": (14, 16),
        "walk": (1, 2, 4, 5, 7, 8, 18, 23, 24, 25, 26),
    },
    "takiguchi": {
        "gestureetc": (10, 20),
        "sitdownstandup": (9, 16),
        "walk": (7, 10, 15, 16),
    },
}


def true_rate(name: str, release: str, stated: float) -> float:
    """The rate in Hz of the clip with this name in the dataset, whose file has `stated`."""
    if stated != STATED or not release.startswith("SMPL-X"):
        return stated
    subset, subject, clip = subsets.parts(name)
    subject = subsets.plain(subject)
    clip = subsets.plain(clip)
    if subset == "EyesJapanDataset":
        categories = _EYES_JAPAN.get(subject, {})
        starts = (f"{each}{n:02}" for each in categories for n in categories[each])
        return _EYES_JAPAN_RATE if clip.startswith(tuple(starts)) else stated
    rate, subjects = _WHOLE_SUBJECTS.get(subset, (stated, ""))
    if subject in map(subsets.plain, subjects.split()):
        return rate
    rate, clips = _CLIPS.get((subset, subject), (stated, ""))
    if clip in map(subsets.plain, clips.split()):
        return rate
    return _WHOLE_SUBSETS.get(subset, stated)
