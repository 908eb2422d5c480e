"""An export's README.md, in the form of the Hugging Face Hub's model cards."""

import hashlib
import json
import math
import re
from pathlib import Path

from zoo.hub import origins
from zoo.models import Forecaster
from zoo_core import atomic
from zoo_core.runtime.model import contract
from zoo_core.runtime.presets import MODEL_FILE

FILE = "README.md"
_TAGS = ["human-motion-prediction", "motion-capture", "motion-zoo"]
# Its format's version, and a hash of the rest.
_SEAL = "<!-- motion-zoo card 1, {} -->\n"
_LOADING = """\
With this folder as a repository of the Hub, its `model.keras` loads by name:

```python
import zoo

model = zoo.load("hf://OWNER/NAME")
future = zoo.forecast(model, past)
```"""


def write(model: Forecaster, folder: Path) -> None:
    """Writes the card, unless the folder has a README that a person wrote or changed."""
    path = folder / FILE
    if not path.exists() or _is_untouched(path.read_bytes().decode(errors="replace")):
        text = _text(model, (folder / MODEL_FILE).exists())
        atomic.write_text(path, text + _seal(text))


def _seal(text: str) -> str:
    return _SEAL.format(hashlib.sha256(text.encode()).hexdigest()[:12])


def _is_untouched(card: str) -> bool:
    text = card[: card.rfind("<!--")]
    return card == text + _seal(text)


def _text(model: Forecaster, has_keras_file: bool) -> str:
    record = origins.record_of(model.source)
    data = record.get("training_data", {})
    terms = origins.terms(record)
    takes = contract(model)
    # JSON's values are YAML's too.
    metadata = {
        "library_name": "keras",
        "tags": _TAGS,
        "license": "other" if record else "unknown",
        **({"license_name": "terms-of-the-training-data"} if record else {}),
    }
    rows = {
        "Past": f"`{['batch', *takes['input_shape'][1:]]}`".replace("'", ""),
        "Future": f"`{['batch', *takes['output_shape'][1:]]}`".replace("'", ""),
        "Poses": _plain(
            f"{takes['representation']} ({takes['units']}), root {takes['root']}"
        ),
        "Frame rate": f"{takes['frame_rate']:g} frames per second",
        "Skeleton": _plain(f"{takes['skeleton']}: {', '.join(takes['joint_names'])}"),
        "Parameters": f"{sum(math.prod(w.shape) for w in model.trainable_weights):,}",
        "Training data": _plain(data.get("name", "not recorded"))
        + (" (synthetic)" if data.get("synthetic") else ""),
    }
    sections = [
        "\n".join(
            ["---", *(f"{k}: {json.dumps(v)}" for k, v in metadata.items()), "---"]
        ),
        f"# {_plain(record.get('recipe', {}).get('name', model.name))}",
        "A model of 3D human motion prediction, exported by motion-zoo. "
        + _plain(record.get("recipe", {}).get("about", "")),
        _LOADING if has_keras_file else "It runs in ONNX Runtime or in LiteRT.",
        "\n".join(["| | |", "|---|---|", *(f"| {k} | {v} |" for k, v in rows.items())]),
        "## Terms",
        _plain(terms),
        _plain(origins.citation(record)),
    ]
    return "\n\n".join(each.rstrip() for each in sections if each) + "\n\n"


def _plain(text: str) -> str:
    """Text that Markdown shows as it is, on one line."""
    return re.sub(r"([\\`*_\[\]<>|#&])", r"\\\1", " ".join(str(text).split()))
