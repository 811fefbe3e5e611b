"""The Yukon summer chum model with its deviations integrated out and their SDs estimated."""
