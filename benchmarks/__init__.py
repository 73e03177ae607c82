"""Measurements too long for the tests. Run each as a module from the top of a clone."""
