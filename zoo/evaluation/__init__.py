"""Metrics, named protocols and reports."""

from zoo import _compat
from zoo.evaluation.catalog import PROTOCOLS
from zoo.evaluation.report import Report, write_csv, write_json
from zoo.evaluation.scoring import evaluate

__all__ = ["PROTOCOLS", "Report", "evaluate", "write_csv", "write_json"]

_compat.attach(__name__)
