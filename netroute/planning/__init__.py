"""Makes plans: encodes a problem for the solver, drives the routes found, and checks them."""
