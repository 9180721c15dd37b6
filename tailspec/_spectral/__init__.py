"""`spectral_tail`: the law of Theta[t], by the estimators of Drees & Knežević and two more."""
