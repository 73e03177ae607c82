"""The scikit-learn estimators that users call, which run the stages."""
