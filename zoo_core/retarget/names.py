"""Finding a body's joints by what they are called."""

import collections
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from zoo_core.geometry import Skeleton

# The surest word comes first. Rigs disagree on the last ones: a "leg" is a knee in
# Mixamo and a hip in others, and a "shoulder" is a collar bone if there is an "arm".
_WORDS = {
    role: words.split()
    for role, words in {
        "hip": "thigh upperleg upleg legupper legup femur hip leg",
        "knee": "shin calf lowerleg lowleg loleg leglower tibia knee leg shank",
        "ankle": "ankle foot",
        "toe": "toe ball foot",
        "shoulder": "upperarm uparm armupper humerus uarm arm shldr shoulder",
        "elbow": "forearm lowerarm lowarm loarm armlower radius farm elbow",
        "wrist": "wrist hand",
        "head": "head skull nose",
    }.items()
}
_VOCABULARY = sorted(
    {word for words in _WORDS.values() for word in words}, key=lambda w: (-len(w), w)
)
_HELPERS = re.compile(
    r"twist|roll|pole|target|tweak|corrective|thumb|index|middle|pinky|finger"
    r"|\b(ik|fk|end|nub|tip|ring|mch|org|vis|bck|fwd|inner|outer|share)\b"
)
_SIDES = {
    "left": re.compile(r"left|\b(l|lf|lft)\b"),
    "right": re.compile(r"right|\b(r|rt|rgt)\b"),
}
_LIMBS = (("hip", "knee", "ankle", "toe"), ("shoulder", "elbow", "wrist"))
CHAINS = [[f"{side}_{role}" for role in roles] for roles in _LIMBS for side in _SIDES]


class _Meaning(NamedTuple):
    side: str | None
    word: str | None
    other_letters: int = 0


def by_names(names: Sequence[str], skeleton: Skeleton | None) -> dict[str, int]:
    """The body's joints that can be told by name, in whole limbs.

    With a skeleton, each joint of a limb must also descend from the one before.
    """
    meanings = [
        # MakeHuman's "__UpLeg_L" only leads to the bone of that name.
        _Meaning(None, None) if name.startswith("__") else _meaning(plain)
        for name, plain in zip(names, _plain(names), strict=True)
    ]

    def called(side: str | None, role: str) -> Iterator[int]:
        for word in _WORDS[role]:
            joints = (j for j, m in enumerate(meanings) if m[:2] == (side, word))
            yield from sorted(joints, key=lambda j: meanings[j].other_letters)

    def follows(joint: int, other: int) -> bool:
        return other in skeleton.ancestors(joint) if skeleton else joint != other

    found: dict[str, int] = {}
    for side in _SIDES:
        for roles in _LIMBS:
            candidates = [list(called(side, role)) for role in roles]
            limb = _limb(candidates, follows)
            if limb and meanings[limb[1]].word == "radius":
                # In CMU's rig the "wrist" bone is the forearm's last third.
                limb = _limb([*candidates[:2], candidates[2][::-1]], follows)
            if skeleton is None and (centres := _centres(meanings, side, roles)):
                limb = _limb([*centres, *candidates[3:]], follows)
            found |= {f"{side}_{r}": j for r, j in zip(roles, limb, strict=False)}
    head = next(called(None, "head"), None)
    return found if head is None else found | {"head": head}


def _centres(
    meanings: list[_Meaning], side: str, roles: Sequence[str]
) -> list[list[int]]:
    """The three points named just as a limb's joints. A "thigh" beside them is a marker."""
    exact = [_Meaning(side, role) for role in roles[:3]]
    return [[meanings.index(m)] for m in exact] if set(exact) <= set(meanings) else []


def _limb(
    candidates: list[list[int]], follows: Callable[[int, int], bool]
) -> list[int]:
    """A chain with one candidate for each role, as far as there are any."""
    pairs = (
        [top, middle]
        for middle in candidates[1]
        for top in candidates[0]
        if follows(middle, top)
    )
    chain = next(pairs, [])
    for joints in candidates[2:] if chain else []:
        further = [joint for joint in joints if follows(joint, chain[-1])]
        if not further:
            break
        chain.append(further[0])
    return chain


def _plain(names: Sequence[str]) -> list[str]:
    """Lower-case words, without a namespace or a prefix that most joints have."""
    word = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
    split = [word.findall(re.split("[:|]", name)[-1]) for name in names]
    while True:
        starts = collections.Counter(words[0] for words in split if len(words) > 1)
        prefix, count = (starts.most_common(1) or [("", 0)])[0]
        if count <= 0.6 * len(names):
            return [" ".join(words).lower() for words in split]
        split = [words[1:] if words[:1] == [prefix] else words for words in split]


def _meaning(name: str) -> _Meaning:
    name = re.sub(r"foot index|big toe", "toe", name)  # As video trackers call it.
    if _HELPERS.search(name):
        return _Meaning(None, None)
    name = re.sub(r"\b([lr])([uf]) arm", r"\1 \2arm", name)  # As in "LUArm".
    name = re.sub(r"\blarm\b(?<= larm)", "forearm", name)  # As in "l_larm".
    for word in name.split():  # As in "lfemur".
        if word[0] in "lr" and word[1:].startswith(tuple(_VOCABULARY)):
            name = name.replace(word, f"{word[0]} {word[1:]}")
    side = next((side for side, mark in _SIDES.items() if mark.search(name)), None)
    letters = (_SIDES[side].sub("", name) if side else name).replace(" ", "")
    known = next((word for word in _VOCABULARY if word in letters), None)
    return _Meaning(side, known, len(letters) - len(known or ""))
