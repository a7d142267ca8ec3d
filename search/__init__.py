"""Heuristic search with pymoo."""
