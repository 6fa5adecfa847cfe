"""What-if projections: a fitted run carried forward under changes, with no refit."""
