"""Clark and Sandone (2001): the Anvik River chum goal."""
