"""Stage 3. One small class for each learner, on `base`. The arithmetic is in `_kernels`."""
