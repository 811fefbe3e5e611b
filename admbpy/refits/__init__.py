"""Many fits of one model: leave-one-out, retrospective peels, starting values and simulation.

Each function takes these options. `workers` is a number of processes (by default, all cores) or a Dask client.
`progress` turns the progress bar on or off, or is a function of the number of fits done and their total. `start`,
`random`, `hessian`, `engine`, `maxfn`, `crit` and `search` are as for `admbpy.fit`.
"""

from admbpy.refits.designs import fit_each, leave_one_out, retrospective, simulation, starting_values
from admbpy.refits.results import Refit, Refits

__all__ = ["Refit", "Refits", "fit_each", "leave_one_out", "retrospective", "simulation", "starting_values"]
