"""Factor models, with breaks and thresholds, and forecasts from them."""
