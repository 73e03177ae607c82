"""Kernels of trees: `forest*` for ranger's, `tree*` for rpart's, randomForest's and gbm's, and `bart`."""
