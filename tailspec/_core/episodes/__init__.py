"""Whole events around a peak: past episodes, moved to other peaks and held within their margins."""
