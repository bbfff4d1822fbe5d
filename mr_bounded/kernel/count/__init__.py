"""Every pair with more than L common neighbours: the paper's Steps 3 and 4. Start at `rows.py`."""
