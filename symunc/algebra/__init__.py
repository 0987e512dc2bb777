"""Truncated series, intervals and array evaluation. Nothing here knows probability."""
