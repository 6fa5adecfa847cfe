"""The tables, notes and headline figures of a run."""
