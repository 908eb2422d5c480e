"""A glTF file's tree of nodes, and the character and animation to read from it."""

from zoo_core.errors import InputError, some
from zoo_core.formats.files import MAX_DEPTH, check_tree_size
from zoo_core.formats.gltf.container import Document

_LEAST_JOINTS = 10  # Fewer make a prop, and no character.


def choose(
    document: Document,
    parents: dict[int, int],
    animation: str | int | None,
    subject: str | None,
) -> tuple[int, int, list[str]]:
    """The animation's index, the character's top joint, and notes. Either limits the other."""
    animations = _animations(document)
    if animation is not None:
        number = _pick(document, "animation", animation, animations)
        animations = {number: animations[number]}
    moved = {n: _moved(document, n) for n in animations}
    root = vrm_table(document).get("hips")
    if root is None and subject is not None:
        root = _choose_root(document, set().union(*moved.values()), parents, subject)
    if root is not None:
        own = {*below(document, root), *ancestors(parents, root)}
        animations = {
            n: v for n, v in animations.items() if moved[n] & own
        } or animations
    number, notes = _longest(document, animations)
    if root is None:
        root = _choose_root(document, moved[number], parents, None)
    return number, root, notes


def is_vrma(document: Document) -> bool:
    return "VRMC_vrm_animation" in document.json.get("extensions", {})


def _animations(document: Document) -> dict[int, str]:
    """The names of those that move a node, by their index."""
    animations = document.json.get("animations", [])
    names = {
        n: str(each.get("name", ""))
        for n, each in enumerate(animations)
        if _moved(document, n)
    }
    if not names:
        raise InputError(f"{document.file}: it holds no animation. Export it with one.")
    return names


def _moved(document: Document, animation: int) -> set[int]:
    """The nodes that it moves; failing those, the ones whose shape it changes."""
    channels = document.json["animations"][animation]["channels"]
    targets = [each["target"] for each in channels if "node" in each["target"]]
    moved = {each["node"] for each in targets if each["path"] != "weights"}
    return moved or {each["node"] for each in targets}


def _longest(document: Document, names: dict[int, str]) -> tuple[int, list[str]]:
    """The animation to read by default, and a note if there was a choice."""

    def end(index: int) -> float:
        samplers = document.json["animations"][index]["samplers"]
        inputs = {sampler["input"] for sampler in samplers}
        return max(document.accessor(each)[-1, 0] for each in inputs)

    if len(names) == 1:
        return min(names), []
    which, number = (
        ("first", min(names)) if is_vrma(document) else ("longest", max(names, key=end))
    )
    return number, [
        f"The {which} animation is taken, {number} ({names[number]}). "
        f"`animation` picks among {_listed(names)}."
    ]


def _choose_root(
    document: Document, moved: set[int], parents: dict[int, int], subject: str | None
) -> int:
    """The top joint of the character that has these `moved` nodes."""
    skins = [set(skin["joints"]) for skin in document.json.get("skins", [])]
    groups = [
        joints for joints in skins if joints & moved and len(joints) >= _LEAST_JOINTS
    ]
    chains = {n: [*ancestors(parents, n)[::-1], n] for n in moved.union(*groups)}
    if not groups:
        tops = {chain[0] for chain in chains.values()}
        groups = [{node for node in moved if chains[node][0] == top} for top in tops]
    groups = [g for g in groups if len(g) >= _LEAST_JOINTS] or [max(groups, key=len)]
    roots = set()
    for group in groups:
        top = max(
            (chains[n][0] for n in group), key=[chains[n][0] for n in group].count
        )
        levels = zip(*(chains[n] for n in group if chains[n][0] == top), strict=False)
        roots.add([level[0] for level in levels if len(set(level)) == 1][-1])
    roots = {root for root in roots if not roots & set(ancestors(parents, root))}

    def name(root: int) -> str:
        """Rigs share their joints' names, so the highest node of its own tells them apart."""
        shared = {n for other in roots - {root} for n in ancestors(parents, other)}
        top = next(
            n for n in [*ancestors(parents, root)[::-1], root] if n not in shared
        )
        return str(document.item("nodes", top).get("name", ""))

    ordered = sorted(roots)
    names = {number: name(root) for number, root in enumerate(ordered)}
    if subject is None and len(roots) > 1:
        raise InputError(
            f"{document.file}: it has several characters. "
            f"Pick one with `subject`: {_listed(names)}."
        )
    root = ordered[0 if subject is None else _pick(document, "subject", subject, names)]
    while "matrix" in document.item("nodes", root) and root in parents:
        root = parents[root]
    return root


def _pick(
    document: Document, kind: str, wanted: str | int, names: dict[int, str]
) -> int:
    """By its name first, and else by its index."""
    found = [n for n in names if names[n] == wanted] or [
        n for n in names if str(n) == str(wanted)
    ]
    if not found:
        raise InputError(
            f"{document.file}: it has no {kind} '{wanted}', but {_listed(names)}."
        )
    return found[0]


def _listed(names: dict[int, str]) -> str:
    return some((f"{n} ({name})" if name else n for n, name in names.items()), 20)


def vrm_table(document: Document) -> dict[str, int]:
    extensions = document.json.get("extensions", {})
    for key in "VRMC_vrm_animation", "VRMC_vrm", "VRM":
        bones = extensions.get(key, {}).get("humanoid", {}).get("humanBones")
        if isinstance(bones, list):  # VRM 0.
            bones = {bone["bone"]: bone for bone in bones}
        if bones:
            return {name: bone["node"] for name, bone in bones.items()}
    return {}


def parents_of(document: Document) -> dict[int, int]:
    parents: dict[int, int] = {}
    for index, node in enumerate(document.json["nodes"]):
        for child in node.get("children", []):
            document.item("nodes", child)
            if child in parents:
                raise InputError(f"{document.file}: node {child} has two parents.")
            parents[child] = index
    for node in parents:
        check_tree_size(document.file, 0, len(ancestors(parents, node)))
    return parents


def ancestors(parents: dict[int, int], node: int) -> list[int]:
    """From its parent upwards. A loop ends just beyond the limit of depth."""
    chain: list[int] = []
    while node in parents and len(chain) <= MAX_DEPTH:
        node = parents[node]
        chain.append(node)
    return chain


def below(document: Document, root: int) -> list[int]:
    """The root and its descendants, parents first, without the meshes at the ends."""
    nodes, waiting = list[int](), [root]
    while waiting:
        node = waiting.pop()
        about = document.item("nodes", node)
        if not nodes or about.get("children") or not {"mesh", "camera"} & set(about):
            nodes.append(node)
            check_tree_size(document.file, len(nodes), 0)
            waiting += about.get("children", [])[::-1]
    return nodes
