"""The three jobs on Dask collections. Imported only when one is passed."""
