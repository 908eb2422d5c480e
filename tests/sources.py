"""Synthetic files in the documented layout of each download."""

import pickle
import tarfile
import tempfile
from pathlib import Path

import filelock
import numpy as np
from scipy.spatial.transform import Rotation

from zoo_core.formats.benchmark_text import CMU_ACTIONS, H36M_ACTIONS
from zoo_core.geometry import SKELETONS


def waves(frames, shape, seed, size=0.3):
    """Smooth signals, `[frames, *shape]`."""
    random = np.random.default_rng(seed)
    pace, phase = random.uniform(0.02, 0.08, shape), random.uniform(0, 6, shape)
    return size * np.sin(np.multiply.outer(np.arange(frames), pace) + phase)


def benchmark_table(skeleton, frames, seed=0):
    skeleton = SKELETONS[skeleton]
    vectors = waves(frames, (len(skeleton), 3), seed) * skeleton.varying_axes
    vectors[:, 0] /= 20
    return np.hstack([waves(frames, (3,), seed), vectors.reshape(frames, -1)]).round(5)


def write_table(path, table):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, table, fmt="%.7g", delimiter=",")


def h36m(root, frames=340):
    takes = [
        f"S{subject}/{action}_{take}.txt"
        for subject in (1, 5, 6, 7, 8, 9, 11)
        for action in H36M_ACTIONS
        for take in (1, 2)
    ]
    for seed, take in enumerate(takes):
        # Enough for a window in every split of each protocol.
        is_long = take.startswith(("S1", "S5", "S8/eating", "S9/eating"))
        length = frames if is_long else 3
        write_table(root / "dataset" / take, benchmark_table("h36m", length, seed))
    return root


def cmu_benchmark(root):
    for seed, action in enumerate(CMU_ACTIONS):
        for split, take, frames in (
            ("train", 1, 400),
            ("train", 2, 400),
            ("test", 1, 160),
        ):
            table = benchmark_table("cmu", frames, 3 * seed + take)
            write_table(root / split / action / f"{action}_{take}.txt", table)
    return root


ASF = """# A leg with a tilted hip axis, and a tail.
:version 1.10
:units
  length 0.5
  angle deg
:root
  order TX TY TZ RX RY RZ
  axis XYZ
  position 0 0 0
  orientation 0 0 0
:bonedata
  begin
    name thigh
    direction 0 -1 0
    length 8
    axis 0 0 90 XYZ
    dof rx ry rz
    limits (-160 20)
           (-70 70)
           (-60 70)
  end
  begin
    name shin
    direction 0 -1 0
    length 7
    axis 0 0 0 XYZ
    dof rx
  end
  begin
    name tail
    direction 0 0 -1
    length 2
    axis 0 0 0 XYZ
  end
:hierarchy
  begin
    root thigh tail
    thigh shin
  end
"""


def amc(frames):
    """Text for `ASF`, from rows of ten values."""
    template = "{}\nroot {} {} {} {} {} {}\nthigh {} {} {}\nshin {}\n"
    rows = (template.format(number, *row) for number, row in enumerate(frames, 1))
    return ":FULLY-SPECIFIED\n:DEGREES\n" + "".join(rows)


def cmu_raw(root):
    for subject in ("01", "02", "05"):
        folder = root / "subjects" / subject
        folder.mkdir(parents=True)
        (folder / f"{subject}.asf").write_text(
            ASF.replace("length 8", f"length {subject}")
        )
        frames = waves(400, (10,), int(subject), size=20).round(3)
        (folder / f"{subject}_01.amc").write_text(amc(frames))
    return root


def bvh(frames, order="ZXY", frame_time="0.033333"):
    """A three-joint creature, from rows of 15 values. Its tail slides."""
    turns = " ".join(f"{axis}rotation" for axis in order)
    rows = "".join(" ".join(map(str, row)) + "\n" for row in frames)
    return f"""HIERARCHY
ROOT Body
{{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition {turns}
  JOINT Tête haute
  {{
    OFFSET 0 10 0
    CHANNELS 3 {turns}
    End Site
    {{
      OFFSET 0 5 2
    }}
  }}
  JOINT Tail
  {{
    OFFSET 0 0 -4
    CHANNELS 6 {turns} Zposition Xposition Yposition
    End Site
    {{
      OFFSET 0 0 -3
    }}
  }}
}}
MOTION
Frames: {len(frames)}
Frame Time: {frame_time}
{rows}"""


def bvh_folder(root, count=5, frames=120):
    root.mkdir(parents=True, exist_ok=True)
    for seed in range(count):
        values = waves(frames, (15,), seed, size=30).round(3)
        values[:, 12:] = -4, 0, 0
        (root / f"take {seed}.bvh").write_text(bvh(values), encoding="utf-8")
    return root


def amass_clip(path, frames=200, rate=60, model="smplh", seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    width, rate_key = {
        "smplh": (156, "mocap_framerate"),
        "smplx": (165, "mocap_frame_rate"),
    }[model]
    entries = {
        "poses": waves(frames, (width,), seed),
        "trans": waves(frames, (3,), seed),
    }
    markers = np.array({"C7": 5453}, object)  # Real files have such pickled entries.
    np.savez(path, **entries, **{rate_key: rate}, gender="neutral", markers=markers)
    return entries


def amass(root):
    for seed in range(36):
        subset = ("ACCAD", "BioMotionLab_NTroje", "MPI_HDM05")[seed % 3]
        amass_clip(root / subset / "s1" / f"clip{seed}_poses.npz", seed=seed)
    amass_clip(root / "ACCAD" / "Male1General" / "held_out_poses.npz", seed=36)
    np.savez(root / "ACCAD" / "s1" / "shape.npz", betas=np.zeros(16))
    return root


def amass_archive(root, subset, clips=3, frames=20, seed=0):
    root.mkdir(parents=True, exist_ok=True)
    path = root / f"{subset}.tar.bz2"
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(path, "w:bz2") as archive,
    ):
        for number in range(clips):
            clip = Path(folder, f"clip{number}_poses.npz")
            amass_clip(clip, frames, seed=[seed, number, *subset.encode()])
            archive.add(clip, f"{subset}/s1/{clip.name}")
    return path


def write_pickle(path, content, protocol=2):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(pickle.dumps(content, protocol))


def dip_clip(path, frames=200, seed=0):
    vectors = waves(frames, (15, 3), seed)
    matrices = Rotation.from_rotvec(vectors.reshape(-1, 3)).as_matrix()
    write_pickle(path, {"poses": list(matrices.reshape(frames, 135)), "acc": []})
    return vectors


def plain_kinematics(skeleton, vectors, scale=1.0):
    """Positions `[time, joint, 3]` by SciPy, apart from the package's own code."""
    turns, places = [Rotation.from_rotvec(vectors[:, 0])], [np.zeros((len(vectors), 3))]
    for joint, parent in enumerate(skeleton.parents[1:], 1):
        turns.append(turns[parent] * Rotation.from_rotvec(vectors[:, joint]))
        places.append(
            places[parent] + scale * turns[parent].apply(skeleton.offsets[joint])
        )
    return np.stack(places, 1)


def threedpw_sequence(path, seed=0):
    """Two people, the second a tenth taller. Returns their joints in metres."""
    poses = [waves(180, (24, 3), seed + person) for person in (0, 1)]
    travel = waves(180, (3,), seed)
    joints = [
        plain_kinematics(SKELETONS["smpl"], vectors[::2], scale / 1000)
        + travel[::2, None]
        for vectors, scale in zip(poses, (1, 1.1), strict=True)
    ]
    content = {
        "poses": [vectors[::2].reshape(-1, 72) for vectors in poses],
        "poses_60Hz": [vectors.reshape(-1, 72) for vectors in poses],
        "trans_60Hz": [travel, travel],
        "jointPositions": [places.reshape(-1, 72) for places in joints],
        "genders": ["m", "f"],
    }
    write_pickle(path, content)
    return joints


def threedpw(root):
    for seed, split in enumerate(("train", "validation", "test")):
        threedpw_sequence(
            root / "sequenceFiles" / split / f"courtyard_{seed}.pkl", seed
        )
    return root


WRITERS = {
    "h36m_motion": h36m,
    "cmu_motion": cmu_benchmark,
    "cmu_motion/raw": cmu_raw,
    "amass_motion": amass,
    "threedpw_motion": threedpw,
    "folder_motion": bvh_folder,
}


def cached(dataset, folder):
    """The source folder of a dataset, written by whichever process asks first."""
    writer = WRITERS.get(dataset) or WRITERS.get(dataset.split("/")[0])
    if writer is None:
        return None
    root = folder / writer.__name__
    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / "lock"):
        return root if root.exists() else writer(root)
