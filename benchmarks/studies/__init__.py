"""Generated studies with known answers. See docs/generated-studies.md."""
