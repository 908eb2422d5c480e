"""One synthetic walk, saved as people's tools save motion."""

import base64
import json
import struct

import c3d
import numpy as np

from zoo_core import gaits
from zoo_core.geometry import SKELETONS, PoseSpace
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import find_humanoid, layouts
from zoo_core.retarget.humanoid import BODY

RATE = 50
WALK = gaits.generate("synthetic_walk", 3, seed=0)
POINTS = find_humanoid(WALK).points(WALK.positions())  # [time, 17, 3] in mm, y up.
NAMES = list(BODY.joint_names)
TIMES = np.arange(len(WALK)) / RATE
Z_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0.0]])  # Applied from the right.


class Still:
    """Zero velocity, with no more than the core asks of a model."""

    name, input_frames, output_frames = "still", 1, 10

    def __init__(self, skeleton="body"):
        self.space = PoseSpace(SKELETONS[skeleton], "positions", 30, "world")

    def forecast(self, past, frames):
        return np.repeat(past[:, -1:], frames, 1)


def point(name):
    return POINTS[:, NAMES.index(name)]


def in_layout(layout):
    """The body's joints under a layout's names; the other points lie by the chest."""
    aliases = {"nose": "head", "foot_index": "toe", "big_toe": "toe", "foot": "toe"}
    points = []
    for number, name in enumerate(layouts.LAYOUTS[layout][0]):
        for short, side in ("l_", "left_"), ("r_", "right_"):
            name = side + name[2:] if name.startswith(short) else name
        for theirs, ours in aliases.items():
            name = name.removesuffix(theirs) + ours if name.endswith(theirs) else name
        points.append(point(name) if name in NAMES else point("chest") + number)
    return np.stack(points, 1)


def table(header, rows, delimiter=","):
    def line(cells):
        return delimiter.join("" if cell != cell else str(cell) for cell in cells)

    return "\n".join(map(line, [*header, *rows])) + "\n"


def wide(
    points=POINTS,
    names=NAMES,
    title="{name}_{axis}",
    clock=("time", TIMES),
    axes="xyz",
    digits=4,
):
    header = [clock[0], *(title.format(name=n, axis=a) for n in names for a in axes)]
    rows = (
        [t, *row.round(digits).ravel().tolist()]
        for t, row in zip(clock[1].tolist(), points, strict=True)
    )
    return table([header], rows)


def markers():
    """Plug-in Gait's, placed so that its regressions give back the walk's joints."""
    left = rot.normalize(point("left_hip") - point("right_hip"))
    up = np.array([0, 1.0, 0])
    forward = np.cross(left, up)
    width = (
        np.linalg.norm(point("left_hip") - point("right_hip"), axis=-1).mean() / 0.72
    )
    front = point("pelvis") + width * (0.19 * forward + 0.3 * up)
    found = {"C7": point("chest") - 80 * forward}
    for mark, side, out in ("L", "left", left), ("R", "right", -left):
        places = {
            "ASI": front + width / 2 * out,
            "PSI": front - 180 * forward + 50 * out,
            "THI": (point(f"{side}_hip") + point(f"{side}_knee")) / 2 + 90 * out,
            "KNE": point(f"{side}_knee") + 0.22 * width * out,
            "ANK": point(f"{side}_ankle") + 0.15 * width * out,
            "HEE": point(f"{side}_ankle") - 50 * forward,
            "TOE": point(f"{side}_toe"),
            "SHO": point(f"{side}_shoulder") + 0.2 * width * up,
            "ELB": point(f"{side}_elbow"),
            "WRA": point(f"{side}_wrist") + 25 * forward,
            "WRB": point(f"{side}_wrist") - 25 * forward,
            "FHD": point("head") + 60 * (out + forward),
            "BHD": point("head") + 60 * (out - forward),
        }
        found |= {mark + name: place for name, place in places.items()}
    return np.stack(list(found.values()), 1), list(found)


def trc(points, names, unit="m", first=0):
    header = [
        ["PathFileType", 4, "(X/Y/Z)", "take.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
        [RATE, RATE, len(points), len(names), unit],
        ["Frame#", "Time", *(cell for name in names for cell in (name, "", ""))],
        ["", "", *(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ")],
        [],
    ]
    rows = (
        [n + 1, n / RATE, *row.round(7).ravel().tolist()]
        for n, row in enumerate(points, first)
    )
    return table(header, rows, "\t")


def qualisys(points, names, first=0, has_titles=True):
    header = [
        ["NO_OF_FRAMES", len(points)],
        ["NO_OF_MARKERS", len(names)],
        ["FREQUENCY", RATE],
        ["TIME_STAMP", "2020-01-02, 03:04:05", 6.5],
        ["DATA_INCLUDED", "3D"],
        ["MARKER_NAMES", *names],
    ]
    rows = np.nan_to_num(points).round(3).reshape(len(points), -1).tolist()
    if has_titles:
        header.append(["Frame", "Time", *(f"{n} {a}" for n in names for a in "XYZ")])
        rows = [[n + 1, n / RATE, *row] for n, row in enumerate(rows, first)]
    return table(header, rows, "\t")


def write_c3d(path, points, names, first=0):
    writer = c3d.Writer(point_rate=RATE, point_units="mm")
    writer.set_start_frame(first + 1)
    hidden = np.where(np.isnan(points[..., :1]), -1, 0)
    frames = np.concatenate([np.nan_to_num(points), hidden, 0 * hidden], -1)
    writer.add_frames([(each.astype("float32"), np.zeros((0, 0))) for each in frames])
    writer.set_point_labels(names)
    with path.open("wb") as file:
        writer.write(file)
    return path


def vicon(points, names, first=0):
    header = [
        ["Devices"], [1000], ["Frame", "Sub Frame", "Fx"], [1, 0, 3.5], [],
        ["Trajectories"],
        [RATE],
        ["", "", *(cell for name in names for cell in (name, "", ""))],
        ["Frame", "Sub Frame", *"XYZ" * len(names)],
        ["", "", *["mm"] * 3 * len(names)],
    ]  # fmt: skip
    rows = (
        [n + 1, 0, *row.round(4).ravel().tolist()]
        for n, row in enumerate(points, first)
    )
    return table(header, [*rows, [], ["Model Outputs"], [RATE]])


def motive(points, names, first=0):
    header = [
        [
            "Format Version",
            1.23,
            "Length Units",
            "Meters",
            "Coordinate Space",
            "Global",
        ],
        [],
        ["", "Type", *["Bone"] * 7 * len(names)],
        ["", "Name", *(f"Actor:{name}" for name in names for _ in range(7))],
        ["", "", *(["Rotation"] * 4 + ["Position"] * 3) * len(names)],
        ["Frame", "Time (Seconds)", *"XYZWXYZ" * len(names)],
    ]
    rows = (
        [
            n,
            n / RATE,
            *(v for place in row / 1000 for v in (0, 0, 0, 1, *place.round(9))),
        ]
        for n, row in enumerate(points, first)
    )
    return table(header, rows)


class Gltf:
    """The walk in centimetres and z up, under a node that scales and turns it back."""

    def __init__(self, interpolation="LINEAR", motion=WALK, start=0):
        self.data, self.json = (
            b"",
            {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []},
        )
        skeleton = motion.skeleton
        times = start + TIMES[: len(motion)]
        nodes = [
            {"name": name, "translation": (np.array(offset) / 10).tolist()}
            | (
                {"children": kids}
                if (kids := np.flatnonzero(np.equal(skeleton.parents, j)).tolist())
                else {}
            )
            for j, (name, offset) in enumerate(
                zip(skeleton.joint_names, skeleton.offsets, strict=True)
            )
        ]
        matrix = np.eye(4)
        matrix[:3, :3] = 0.01 * Z_UP
        nodes.append({"children": [0], "matrix": matrix.T.ravel().tolist()})
        lying = motion.turned(Z_UP.T)
        quaternions = rot.make_continuous(rot.axis_angle_to_quaternion(lying.rotations))
        tracks = [
            (j, "rotation", np.roll(quaternions[:, j], -1, -1))
            for j in range(len(skeleton))
        ]
        tracks.append((0, "translation", lying.root_positions / 10))
        self.json |= {
            "nodes": nodes,
            "scenes": [{"nodes": [len(nodes) - 1]}],
            "materials": [{"name": "skin", "extras": {"kept": True}}],
            "animations": [
                self.animation(
                    "Blink", [(0, "scale", np.ones((1, 3)))], TIMES[:1], "STEP"
                ),
                self.animation("Walk", tracks, times, interpolation),
            ],
        }

    def accessor(self, values):
        """Interleaved with padding, so that it needs its `byteStride`."""
        width = values.shape[1]
        padded = np.pad(values, [(0, 0), (0, 1)], constant_values=9).astype("<f4")
        view = {"buffer": 0, "byteOffset": len(self.data), "byteLength": padded.nbytes}
        self.json["bufferViews"].append(view | {"byteStride": 4 * width + 4})
        self.data += padded.tobytes()
        kind = "SCALAR" if width == 1 else f"VEC{width}"
        number = len(self.json["accessors"])
        self.json["accessors"].append(
            {
                "bufferView": number,
                "componentType": 5126,
                "count": len(values),
                "type": kind,
            }
        )
        return number

    def animation(self, name, tracks, times, interpolation):
        samplers, keys = [], self.accessor(times[:, None])
        for _, _, values in tracks:
            if interpolation == "CUBICSPLINE":
                slopes = np.gradient(values, times, axis=0)
                values = np.stack([slopes, values, slopes], 1).reshape(
                    -1, values.shape[1]
                )
            samplers.append(
                {
                    "input": keys,
                    "output": self.accessor(values),
                    "interpolation": interpolation,
                }
            )
        targets = [{"node": node, "path": path} for node, path, _ in tracks]
        channels = [{"sampler": n, "target": each} for n, each in enumerate(targets)]
        return {"name": name, "samplers": samplers, "channels": channels}

    def save(self, path, uri=None):
        buffer = {"name": "mine", "byteLength": len(self.data)}
        if path.suffix == ".gltf":
            encoded = base64.b64encode(self.data).decode()
            inline = f"data:application/octet-stream;base64,{encoded}"
            path.write_text(
                json.dumps(self.json | {"buffers": [buffer | {"uri": uri or inline}]})
            )
            return path
        text = json.dumps(self.json | {"buffers": [buffer]}).encode()
        chunks = (b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", self.data)
        body = b"".join(
            struct.pack("<I", len(data)) + kind + data for kind, data in chunks
        )
        path.write_bytes(b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body)
        return path
