"""NAG's short names: array layouts and the `ifail` policy."""
