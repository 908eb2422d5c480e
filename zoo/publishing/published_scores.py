"""What each preset is measured against: a protocol, and the figures published for it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from zoo.evaluation import published
from zoo.evaluation.published import AVERAGE


class Claim(NamedTuple):
    """
    Attributes:
        protocol: The preset's headline protocol.
        source: Whose figures these are.
        paper_recipe: The recipe of the published setting.
        horizons_ms, figures: Published values, for "average" or per action.
        more_protocols: Further ones to score it under.
        large: It keeps no SavedModel, and the wheel has only its card.
    """

    protocol: str
    source: str = ""
    paper_recipe: str | None = None
    horizons_ms: Sequence[int] = ()
    figures: Mapping[str, Sequence[float]] = {}
    more_protocols: Sequence[str] = ()
    large: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "horizons_ms": self.horizons_ms,
            "figures": dict(self.figures),
        }


def _claim(entry: dict[str, Any]) -> Claim:
    """From an entry under `presets` in `published.toml`.

    Its figures are the `row` of a `paper`'s tables, as the average or `per_action`; or, if
    no table has them, its own `average`.
    """
    figures = {AVERAGE: entry["average"]} if "average" in entry else {}
    found: dict[str, dict[int, float]] = {}
    for paper, part in published.parts():
        is_its = (paper, part.protocol) == (entry.get("paper"), entry["protocol"])
        if is_its and not part.measure and entry["row"] in part.rows:
            for action, values in zip(
                part.actions, part.published[entry["row"]], strict=True
            ):
                # The first table counts: a later one may average fewer actions.
                at = dict(zip(part.horizons_ms, values.tolist(), strict=True))
                found[action] = at | found.get(action, {})
    for action, at in found.items():
        if (action != AVERAGE) == entry.get("per_action", False):
            figures[action] = [at[ms] for ms in entry["horizons_ms"]]
    return Claim(
        figures=figures, **{k: v for k, v in entry.items() if k in Claim._fields}
    )


CLAIMS = {name: _claim(entry) for name, entry in published.PRESETS.items()}
