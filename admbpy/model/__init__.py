"""What a model is: its data, its parameters with their bounds and phases, and ADMB's functions."""
