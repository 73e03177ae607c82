"""The simulation studies of Wen, Marcus and Young, and comparisons of TMLE's variants."""
