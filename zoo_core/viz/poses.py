"""Stick figures: a strip of poses, and an animation."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.geometry import Skeleton
from zoo_core.geometry.arrays import as_array
from zoo_core.viz.figures import check_picture, figure, save
from zoo_core.viz.scene import COLORS, ELEVATION, PAST_COLOR, TRUTH_COLOR, Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAST_POSES, _FUTURE_POSES = 3, 5
_MAX_GIF_FRAMES = 240

_Stroke = dict[str, Any]


def strip(scene: Scene, path: str | os.PathLike[str]) -> None:
    """A row of poses for each model, over the truth, in a `.png`, `.svg` or `.pdf`.

    Many futures share one row.
    """
    check_picture(path)
    with _strip(scene) as drawn:
        save(drawn, path)


def pose_figure(
    past: Any,
    truth: Any,
    forecasts: Mapping[str, Any],
    *,
    skeleton: str | Skeleton,
    frame_rate: float,
    title: str = "",
) -> "Figure":
    """A Matplotlib figure for a paper: a row of poses for each forecast, over the truth.

    Its `savefig` writes PDF, SVG or PNG.

    Args:
        past: One window's observed positions, `[time, joint, 3]` with y up.
        truth: What really followed, in the same form; or None.
        forecasts: Each method's positions by its name, all of one length.
        skeleton: A `Skeleton`, or a built-in one's name, such as "h36m".
        frame_rate: Frames per second, for the times under the poses.
        title: A few words for the corner.
    """
    parents = Skeleton.from_config(skeleton).parents

    def poses(name: str, values: Any) -> np.ndarray:
        array = as_array(values)
        array = array[0] if array.ndim == 4 and len(array) == 1 else array
        if array.shape[1:] != (len(parents), 3) or not len(array):
            raise InputError(
                f"{name} has the shape {list(array.shape)}, not that of one window's "
                f"positions: [time, {len(parents)}, 3]."
            )
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds a NaN or an infinity.")
        return array

    if not (isinstance(forecasts, Mapping) and forecasts and frame_rate > 0):
        raise InputError('Give forecasts as {"name": poses}, and a frame_rate above 0.')
    futures = {str(name): poses(f"'{name}'", each) for name, each in forecasts.items()}
    if len(lengths := {len(each) for each in futures.values()}) > 1:
        raise InputError(
            f"The forecasts must be of one length, not of {sorted(lengths)}."
        )
    truth = None if truth is None else poses("truth", truth)
    scene = Scene(title, parents, frame_rate, poses("past", past), futures, truth)
    with _strip(scene) as drawn:
        return drawn


@contextlib.contextmanager
def _strip(scene: Scene) -> Iterator["Figure"]:
    shares = np.arange(1 - _PAST_POSES, _FUTURE_POSES + 1) / _FUTURE_POSES
    ticks = np.unique(np.round(shares * scene.frames).astype(int))
    ticks = ticks[ticks > -len(scene.past)]
    camera, panels = _Camera(scene), scene.panels
    gap = 0.75 * _room(scene)
    places = gap * np.arange(len(ticks))
    with figure(1 + len(ticks) * _room(scene), 0.6 + 1.9 * len(panels)) as drawn:
        grid = drawn.subplots(len(panels), squeeze=False, sharex=True, sharey=True)
        all_axes = grid[:, 0]
        for axes, names in zip(all_axes, panels, strict=True):
            for tick, place in zip(ticks.tolist(), places, strict=True):
                for stroke, bones in camera.figures(names, tick):
                    axes.plot(bones[0] + place, bones[1], **stroke)
            _name(axes, scene, names, "left")
            axes.set_xticks(
                places, [f"{1000 * t / scene.frame_rate:.0f} ms" for t in ticks]
            )
            axes.set(aspect="equal", yticks=[])
            axes.tick_params(length=0)
            axes.spines[:].set_visible(False)
        all_axes[0].set_title(_caption(scene), loc="right", color=PAST_COLOR)
        yield drawn


def animation(scene: Scene, path: str | os.PathLike[str]) -> None:
    """The past and then each model's forecast, side by side, in a looping GIF."""
    from matplotlib.animation import PillowWriter

    ticks = np.arange(1 - len(scene.past), scene.frames + 1)
    step, camera = -(-len(ticks) // _MAX_GIF_FRAMES), _Camera(scene)
    writer = PillowWriter(fps=scene.frame_rate / step)  # type: ignore[arg-type]
    columns, room = len(scene.panels), _room(scene)
    with figure(3.4 * columns * room, 3.6, layout=None) as drawn:
        drawn.subplots_adjust(0.01, 0.07, 0.99, 0.92, 0.02)
        all_axes = drawn.subplots(1, columns, squeeze=False)[0]
        caption = drawn.text(0.5, 0.02, "", ha="center", color=PAST_COLOR)
        for axes, names in zip(all_axes, scene.panels, strict=True):
            _name(axes, scene, names, "center")
            axes.set(aspect="equal", xlim=(-0.8 * room, 0.8 * room), ylim=(-0.25, 1.35))
            axes.set_axis_off()
        with atomic.replacing(path) as draft, writer.saving(drawn, draft, 90):
            for tick in ticks[::step]:
                caption.set_text(f"{_caption(scene)}  {tick / scene.frame_rate:+.2f} s")
                lines = []
                for axes, names in zip(all_axes, scene.panels, strict=True):
                    lines += axes.plot(
                        *camera.floor(names[0], tick), color="#e3e3e3", lw=0.8
                    )
                    for stroke, bones in camera.figures(names, tick):
                        lines += axes.plot(*bones, **stroke)
                writer.grab_frame()
                for line in lines:
                    line.remove()


class _Camera:
    """Follows a model's root. A tick counts frames from the last observed one.

    What it sees are broken lines `[2, point]`, in body sizes above the floor.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene, self._size, self._floor = scene, scene.size, scene.floor
        cos, sin = np.cos(scene.azimuth), np.sin(scene.azimuth)
        tilt = np.sin(ELEVATION)
        self._axes = np.array(
            [[cos, 0, sin], [sin * tilt, np.cos(ELEVATION), -cos * tilt]]
        )

    def figures(self, models: list[str], tick: int) -> list[tuple[_Stroke, np.ndarray]]:
        """From back to front. It follows the first model, which is drawn last."""
        scene, pose = self._scene, self._pose(models[0], tick)
        poses = [(_stroke(PAST_COLOR), pose)]
        if tick > 0:
            poses = []
            for name in models[::-1]:
                stroke = _stroke(scene.color(name), scene.opacity(name))
                poses.append((stroke, self._pose(name, tick)))
        if scene.truth is not None and 0 < tick <= len(scene.truth):
            poses.insert(0, (_stroke(TRUTH_COLOR), scene.truth[tick - 1]))
        parents = list(scene.parents[1:])
        return [(stroke, self._seen(p[1:], p[parents], pose[0])) for stroke, p in poses]

    def floor(self, model: str, tick: int) -> np.ndarray:
        """A grid that stays in the world, so that travel shows."""
        root, tile = self._pose(model, tick)[0], self._size / 3
        lines = np.array([[(n, 0, -3), (n, 0, 3)] for n in range(-3, 4)])
        lines = (
            np.concatenate([lines, lines[..., ::-1]]) + np.round(root / tile)
        ) * tile
        lines[..., 1] = self._floor
        return self._seen(lines[:, 0], lines[:, 1], root)

    def _pose(self, model: str, tick: int) -> np.ndarray:
        return (self._scene.futures[model] if tick > 0 else self._scene.past)[tick - 1]

    def _seen(
        self, starts: np.ndarray, ends: np.ndarray, root: np.ndarray
    ) -> np.ndarray:
        points = np.stack([starts, ends, np.full_like(ends, np.nan)], 1).reshape(-1, 3)
        return self._axes @ (points - [root[0], self._floor, root[2]]).T / self._size


def _stroke(color: str, opacity: float = 1.0) -> _Stroke:
    return {"color": color, "alpha": opacity, "lw": 2, "solid_capstyle": "round"}


def _room(scene: Scene) -> float:
    """How much wider than for one forecast: many futures go their own ways."""
    return 1.8 if scene.probabilities else 1.0


def _name(axes: Any, scene: Scene, models: list[str], side: str) -> None:
    if not scene.probabilities:
        axes.set_title(models[0], loc=side, color=scene.color(models[0]))
        return
    for name in models[: len(COLORS)]:  # The rest are faint, and repeat the colours.
        stroke = _stroke(scene.color(name), scene.opacity(name))
        axes.plot([], [], label=scene.caption(name), **stroke)
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 0.98),
        ncols=len(COLORS),
        borderaxespad=0,
        handlelength=1,
        columnspacing=1,
        handletextpad=0.4,
        fontsize=8,
    )


def _caption(scene: Scene) -> str:
    title = scene.title if len(scene.title) < 40 else f"{scene.title[:37]}..."
    return ", ".join(
        filter(None, [title, "" if scene.truth is None else "truth in grey"])
    )
