"""Stage 4. Every candidate is fitted in every fold (`stacking`), and they are combined (`methods`, `combiner`)."""
