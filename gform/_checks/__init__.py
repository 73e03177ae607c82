"""Whether the estimates can be trusted: weights, positivity and balance."""
