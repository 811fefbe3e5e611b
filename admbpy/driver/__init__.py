"""ADMB's sequence of a run: phases, the Hessian, profiles, chains, and the files of each."""
