"""What runs the steps' mappers and reducers: records, the plan, counters, side data and the MRJob."""
