"""Limits, progress and processes: how work runs, apart from what it computes."""
