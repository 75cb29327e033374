"""Scores, the audit and operations, as tidy tables. No I/O."""
