"""Markov chain Monte Carlo: ADMB's Metropolis sampler, and the no-U-turn sampler."""
