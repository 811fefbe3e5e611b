"""Record a function once, differentiate the recording, and replay it as machine code."""
