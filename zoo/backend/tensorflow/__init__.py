"""What differs under TensorFlow. See `zoo/backend/plain.py` for the meanings."""
# ruff: noqa: F401

from zoo.backend.tensorflow import geometry
from zoo.backend.tensorflow.devices import exact_matmul, full_precision
from zoo.backend.tensorflow.graphs import (
    argmax,
    argument,
    check,
    check_added_losses,
    checked_batches,
    split,
    traced,
    with_shape,
)
from zoo.backend.tensorflow.loops import has_cudnn, loop_product, scan, suits_onednn
from zoo.backend.tensorflow.norms import moments, normalized_columns
from zoo.backend.tensorflow.portable import write as write_portable
from zoo.backend.tensorflow.serving import write as write_saved_model
from zoo.backend.tensorflow.training import dropout_mask, replicas, train_step
