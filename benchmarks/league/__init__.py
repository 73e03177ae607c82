"""Our default TMLE beside the settings of lmtp and ltmle, on simulated cohorts with known answers."""
