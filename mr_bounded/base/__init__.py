"""What every layer may use. Nothing here imports from above."""
