"""The interventions, and the policies that estimators see them as."""
