"""What is stored, field by field, and what earlier releases stored."""
