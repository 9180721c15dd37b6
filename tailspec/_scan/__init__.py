"""`threshold_scan`: an estimate over a range of thresholds."""
