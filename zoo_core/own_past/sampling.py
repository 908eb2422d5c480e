"""Sampled futures that keep a person's rhythm and pace.

A future is drawn second by second. With the gate's weights as probabilities, a second
follows one match. Otherwise it is one of the network's samples, chosen to be like the past:
recorded people soon stop, and so would most unchosen samples.
"""

from collections.abc import Sequence

import numpy as np

from zoo_core.geometry import rotations as rot
from zoo_core.own_past import gate
from zoo_core.own_past.matching import RATE, Record, rows_of
from zoo_core.retarget.feet import FEET
from zoo_core.runtime.futures import noise_for, oddness
from zoo_core.runtime.model import Sampling, abilities

_CHOICE = 3  # The first seconds are chosen from this many times as many samples.
_STEADY_SECONDS = 6  # The past over which it counts how steady a person is.
# For the log of the limb speed, the log of the pace, and the lowest foot's height in dm:
# how far a sample may be from a steady past, and from one that is too short to tell.
_LEAST_TOLERANCE = np.array([0.15, 0.08, 0.3])
_USUAL_TOLERANCE = np.array([0.4, 0.25, 0.5])
_AIM = np.array([0, 0.05, 0])  # Most samples near a pace are below it, so aim higher.
_STRICTNESS = 0.7, 1.0, 2.0  # In the first, the second and all later seconds.
_DECISIVE_FRAME = 17  # The gate's weights at this frame are the probabilities.
# How far a second follows its match. The rest is its sample, which keeps futures apart.
_FOLLOWED = 0.85 * np.sin(np.minimum(np.arange(1, RATE + 1) / 8, 1) * np.pi / 2) ** 2


class Sampler:
    """Draws `count` futures of the standard poses `seen`, whose `record` is given."""

    def __init__(
        self, model: Sampling, record: Record, seen: np.ndarray, count: int, seed: int
    ) -> None:
        self._model, self._record, self._seed = model, record, seed
        habits, self._tolerance = _habits(seen)
        self._wanted = habits + _AIM
        past = seen[None, np.maximum(np.arange(-RATE, 0), -len(seen))]
        random = np.random.default_rng(seed)
        passes = -(-_CHOICE * count // abilities(model).future_count)
        pool = self._samples(past.repeat(passes, 0), [random] * passes)
        pool = pool.reshape(-1, *pool.shape[2:])
        own = pool[np.argsort(-self._scores(pool, 0, random))[:count]]
        record.expect(rows_of(np.concatenate([past[0, -1:], own[0]])))
        pasts, means = past.repeat(count, 0), pool.mean(0)[None].repeat(count, 0)
        first = self._following(pasts, means, own, [random] * count)
        order = np.argsort(oddness(first), kind="stable")
        self._starts = np.concatenate([pasts, first[order]], 1)

    def futures(self, ranks: Sequence[int], frames: int) -> np.ndarray:
        """`[future, 1 + frames, 17, 3]` from the last pose on. Rank 0 is the most typical."""
        randoms = [np.random.default_rng([self._seed, rank + 1]) for rank in ranks]
        seconds = np.split(self._starts[list(ranks)], 2, 1)
        while (len(seconds) - 1) * RATE < frames:
            samples = self._samples(seconds[-1], randoms)
            own = [
                each[self._scores(each, len(seconds) - 1, random).argmax()]
                for each, random in zip(samples, randoms, strict=True)
            ]
            seconds.append(
                self._following(seconds[-1], samples.mean(1), np.array(own), randoms)
            )
        return np.concatenate(seconds, 1)[:, RATE - 1 : RATE + frames]

    def _samples(
        self, pasts: np.ndarray, randoms: Sequence[np.random.Generator]
    ) -> np.ndarray:
        """`[past, sample, RATE, 17, 3]`."""
        noise = np.concatenate([noise_for(self._model, 1, each) for each in randoms])
        return self._model.forecast_futures(pasts, noise)[0][:, :, :RATE]

    def _scores(
        self, samples: np.ndarray, second: int, random: np.random.Generator
    ) -> np.ndarray:
        """With this noise, the best is a random choice that favours what is like the past."""
        strictness = _STRICTNESS[min(second, len(_STRICTNESS) - 1)]
        misfits = strictness * (_traits(samples) - self._wanted) / self._tolerance
        return random.gumbel(size=len(samples)) - np.vecdot(misfits, misfits) / 2

    def _following(
        self,
        pasts: np.ndarray,
        means: np.ndarray,
        samples: np.ndarray,
        randoms: Sequence[np.random.Generator],
    ) -> np.ndarray:
        """The `samples`, some of which follow a match. All are `[future, RATE, 17, 3]`."""
        courses = np.concatenate([pasts, means], 1)
        if not (matches := self._record.matches(courses, None)):
            return samples
        evidence = gate.gather(matches, courses)
        weights, terms = gate.judge(gate.fitted(), evidence)
        passed = weights[:, :, _DECISIVE_FRAME].cumsum(1) > [
            [each.random()] for each in randoms
        ]
        is_chosen = passed & (passed.cumsum(1) == 1)
        own = gate.path_of(rows_of(np.concatenate([pasts[:, -1:], samples], 1)))
        weights = is_chosen[..., None] * _FOLLOWED.astype(np.float32)
        paths = gate.blend(evidence._replace(forecast=own), weights, terms)
        return gate.poses_of(paths, pasts[:, -1, 0])


def _traits(poses: np.ndarray) -> np.ndarray:
    """`[..., 3]` of poses `[..., time, 17, 3]`: see `_LEAST_TOLERANCE`."""
    poses = poses[
        ..., :: max((poses.shape[-3] - 1) // 9, 1), :, :
    ]  # It smooths noise too.
    steps = np.diff(poses - poses[..., :1, :], axis=-3)
    travel = poses[..., -1, 0, ::2] - poses[..., 0, 0, ::2]
    return np.stack(
        [
            np.log(np.sqrt(np.vecdot(steps, steps)).mean((-2, -1)) + 3),
            np.log(rot.norm(travel) + 100),
            poses[..., FEET, 1].min((-2, -1)) / 100,
        ],
        -1,
    )


def _habits(seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The traits of the last second, and how far a sample's may be from them."""
    if len(seen) < RATE:  # Its steps are repeated, so that its speeds stay the same.
        steps = np.diff(seen, axis=0) if len(seen) > 1 else 0 * seen
        traits = _traits(seen[0] + np.resize(steps, (RATE, *seen.shape[1:])).cumsum(0))
        return np.append(traits[:2], seen[:, FEET, 1].min() / 100), 2 * _USUAL_TOLERANCE
    ends = np.arange(len(seen), RATE - 1, -RATE // 2)[: 2 * _STEADY_SECONDS]
    traits = _traits(seen[ends[:, None] + np.arange(-RATE, 0)])
    variance = np.square(traits - traits[0]).sum(0) + _USUAL_TOLERANCE**2
    return traits[0], np.sqrt(variance / len(traits) + _LEAST_TOLERANCE**2)
