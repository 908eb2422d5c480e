"""AMASS's sub-datasets: their names, and the published splits over them."""

import re
from pathlib import PurePath

# The name on the download page, then the folder names that archives and DIP use.
_NAMES = (
    "ACCAD, BMLhandball, BMLmovi, BMLrub BioMotionLab_NTroje BioMotion, CMU, CNRS, "
    "DanceDB, DFaust DFaust_67, EKUT, EyesJapanDataset Eyes_Japan_Dataset Eyes, GRAB, "
    "HDM05 MPI_HDM05, HUMAN4D, HumanEva HEva, KIT, MoSh MPI_mosh, "
    "PosePrior MPI_Limits JointLimit, SFU, SOMA, SSM SSM_synced, "
    "TCDHands TCD_handMocap, TotalCapture, Transitions Transitions_mocap Transition, "
    "WEIZMANN"
)
OFFICIAL = tuple(names.split()[0] for names in _NAMES.split(","))

SPL = (
    *("ACCAD", "BMLrub", "CMU", "CMU_Kitchen", "EyesJapanDataset", "HDM05"),
    *("HumanEva", "MIXAMO", "PosePrior", "SSM", "Transitions"),
)
HRI_SPLITS = {
    **dict.fromkeys(["ACCAD", "CMU", "EKUT", "EyesJapanDataset", "KIT"], "train"),
    **dict.fromkeys(["PosePrior", "TCDHands", "TotalCapture"], "train"),
    **dict.fromkeys(["HDM05", "HumanEva", "MoSh", "SFU"], "validation"),
    "BMLrub": "test",
}


def plain(name: str) -> str:
    """A name without the case and punctuation in which the releases differ."""
    return re.sub(r"[\W_]", "", name).lower().removeprefix("amass")


_CANONICAL = {plain(name): name for name in SPL} | {
    plain(alias): names.split()[0]
    for names in _NAMES.split(",")
    for alias in names.split()
}


def locate(path: PurePath) -> tuple[str, str, str]:
    """The sub-dataset, subject and clip of a file. DIP's files name no subject."""
    folders = path.parts[:-1]
    clip = re.sub("_(poses|stageii)$", "", path.stem)
    usual = 1 if path.suffix.lower() == ".pkl" else 2
    for depth in (usual, usual + 1, 1):
        if depth <= len(folders) and (name := _CANONICAL.get(plain(folders[-depth]))):
            return name, "/".join(folders[len(folders) - depth + 1 :]), clip
    unknown = folders[-usual:] or ("unknown",)
    return unknown[0], "/".join(unknown[1:]), clip


def name_of(path: PurePath) -> str:
    """A file's name in the dataset, such as "CMU/05/05_02"."""
    return "/".join(filter(None, locate(path)))


def parts(name: str) -> tuple[str, str, str]:
    """The sub-dataset, subject and clip of such a name."""
    subset, *subject, clip = name.split("/")
    return subset, "/".join(subject), clip


def clip_key(subset: str, subject: str, clip: str) -> str:
    """The same for one performance in every release, whose punctuation differs."""
    clip = re.sub("_SB2?(?=_)", "", clip.removesuffix("_dynamics"))
    return f"{subset}/{plain(subject + clip)}"
