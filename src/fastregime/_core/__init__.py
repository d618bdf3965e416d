"""Input checking, errors, results, summaries and parallel draws; no models."""
