"""Stage 2. R's names (`catalogue`) and the `library` argument become pairs of a learner and a screener."""
