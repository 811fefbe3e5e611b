"""The model of state_space.cpp, for admbpy."""

from typing import Any

import autograd.numpy as np

from admbpy import DataSource, Declarations, Model, Run, Values


class StateSpace(Model):
    def data(self, read: DataSource) -> None:
        self.count = read.vector("count", read.integer("n"))

    def parameters(self, declare: Declarations) -> None:
        for name in ("level", "atanh_phi", "ln_sd"):
            declare.number(name)
        declare.vector("state", len(self.count), random=True)

    def objective(self, p: Values, run: Run) -> Any:
        phi, ln_mean = np.tanh(p.atanh_phi), p.level + p.state
        run.sdreport("phi", phi)
        squares = (1 - phi**2) * p.state[0] ** 2 + np.sum((p.state[1:] - phi * p.state[:-1]) ** 2)
        constants = len(self.count) * (p.ln_sd + 0.5 * np.log(2 * np.pi)) - 0.5 * np.log(1 - phi**2)
        return (
            constants + 0.5 * squares * np.exp(-2 * p.ln_sd) + np.sum(np.exp(ln_mean) - self.count * ln_mean)
        )
