"""Metrics, named protocols and reports."""

from zoo.evaluation.protocols import PROTOCOLS
from zoo.evaluation.report import Report, write_csv, write_json
from zoo.evaluation.scoring import evaluate

__all__ = ["PROTOCOLS", "Report", "evaluate", "write_csv", "write_json"]
