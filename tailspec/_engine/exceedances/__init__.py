"""From a batch of series to its thresholds and exceedances: the only stage that costs O(n)."""
