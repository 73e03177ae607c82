"""What exists only for `gform` and `r_bridge`. They reach it through `superfit.engine`."""
