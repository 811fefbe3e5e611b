"""Random effects, integrated out by the Laplace approximation. Only fits that have some import this."""
