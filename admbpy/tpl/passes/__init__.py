"""What is learnt about the typed tree, and changed in it, before it is written out."""
