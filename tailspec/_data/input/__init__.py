"""From whatever the user passes to clean series: in time order, as floats, NaN where missing."""
