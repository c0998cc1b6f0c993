"""The three functions for new scripts."""
