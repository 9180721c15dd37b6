"""The statistics, on plain arrays. Nothing here knows a DataFrame, a formula or a sentence.

Four conventions hold throughout.

- Values are *oriented*, so that larger is more extreme: they are X, -X or |X|.
- A function of one series works along the last axis, and any leading axes hold further series.
  Series with unequal numbers of exceedances lie end to end in one flat array instead, where series
  m has the items from bounds[m] to bounds[m + 1]. NaN stands for a missing value.
- An array of *draws* has the estimate at place 0 of its last axis, and then its bootstrap
  replicates. Without a bootstrap that axis has length 1.
- `alpha` is the probability that an interval misses, and `tail_index` is the paper's alpha.
"""
