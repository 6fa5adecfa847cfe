"""Work on a Dask cluster. Every filter has its own random key, so where it runs changes nothing."""
