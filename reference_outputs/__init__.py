"""Published tables and ADMB's own outputs, which results are compared with."""
