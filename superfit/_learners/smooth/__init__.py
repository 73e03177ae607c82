"""Learners that fit curves: splines, hinges, local regression and a network."""
