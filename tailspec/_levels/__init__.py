"""Return levels: from the excesses over a threshold, and from the maxima of whole years."""
