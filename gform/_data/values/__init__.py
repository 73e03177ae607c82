"""Reading what a table's columns hold."""
