"""What a model file says: its schema, formulas and priors, and the checks on them."""
