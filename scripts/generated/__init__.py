"""Random templates, on which admbpy's engines are compared with one another and with ADMB."""
