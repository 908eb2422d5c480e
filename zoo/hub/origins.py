"""Where a model's weights came from, as the card or the run beside its file says."""

import json
from pathlib import Path
from typing import Any

from zoo_core.runtime import presets

RUN_FILE = "run.json"
SEEDS_FILE = "seeds.json"


def record_of(model_file: Path | None) -> dict[str, Any]:
    """The card, or the run's record in a card's terms. Empty if there is neither."""
    if model_file is None or model_file.name != presets.MODEL_FILE:
        return {}
    if (card := model_file.with_name(presets.CARD_FILE)).is_file():
        return presets.read_card(card)
    try:
        record = json.loads(model_file.with_name(RUN_FILE).read_text("utf-8"))
        return record | {"training_data": record["dataset"]}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def lessons(record: dict[str, Any]) -> list[dict[str, Any]]:
    """The dataset, protocol and splits of a run, and of the runs that it started from."""
    if not record:
        return []
    keys = "protocol", "train_split", "validation_split"
    own = {key: record["recipe"][key] for key in keys}
    earlier = (record.get("parent") or {}).get("lessons", [])
    return [own | {"dataset": record["training_data"]["name"]}, *earlier]


def terms_of(record: dict[str, Any], data_terms: str) -> str:
    """A run's terms: those of its data, and of the weights that it started from."""
    terms = f"Those of the training data, {record['dataset']['name']}: {data_terms}"
    if parent := record.get("parent"):
        terms += (
            f" And those of {parent['name']}, which it started from. {parent['terms']}"
        )
    return terms


def terms(record: dict[str, Any]) -> str:
    """Those of a card, or of a run, whose record names those of its data alone."""
    if not record:
        return "Those of its training data, which its file does not name."
    if "terms" in record:
        return record["terms"]
    return terms_of(record, record["dataset"].get("terms", "See that dataset."))


def citation(record: dict[str, Any]) -> str:
    """The credit for its data, and for that of the weights which it started from."""
    sources = filter(None, map(record.get, ("training_data", "parent")))
    return " ".join(filter(None, (source.get("citation") for source in sources)))
