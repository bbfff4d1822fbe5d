"""What carries the steps: records, tallies, the plan, and the MRJob that binds them."""
