"""Every flag of a run: those that work, those that need not, and those that are refused."""

# Heading: {usage: meaning}. In a usage, a capital word is a value and a bracketed one is optional.
HELP = {
    "Input": {
        "-ind FILE": "read the data from FILE instead of MODEL.dat",
        "-ainp FILE": "starting values from a .pin or .par file",
        "-binp FILE": "starting values from a .bin or .bar file",
        "--data TABLE": "a bundled model's data from a CSV, TSV or xlsx table, one row a year",
        "--sheet NAME": "the worksheet that holds the table",
        "--drop COLUMN": "leave a project out; may be repeated",
        "--last-year YEAR": "leave out the years after YEAR",
        "--allow-system": "let a template run commands with system()",
        "--lenient": "let a template read past the end of a file, as ADMB does, with a warning",
        "-I DIR": "look in DIR for the files that a template includes; may be repeated",
    },
    "Fit": {
        "-maxfn N,...": "evaluations allowed, by phase; 0 evaluates without fitting",
        "-crit X,...": "stop at this gradient, by phase (1e-4)",
        "-phase K": "begin in phase K",
        "-maxph K": "make K the last phase",
        "-est": "fit only: no Hessian, profiles or chain",
        "-nohess": "no Hessian or standard deviations",
        "-noest": "no fit and no Hessian",
        "-hbf": "logistic bounds, with no barrier",
        "-hess_step [N]": "take up to N Newton steps (5) from the last run's estimate",
        "-hess_step_tol X": "the gradient at which they stop (1e-12)",
        "-dd [N]": "check the final gradient against plain autograd",
        "--search NAME": "admb or lbfgsb: follow that search alone, and not the better of the two",
        "--engine NAME": "compiled (the default) or autograd",
        "--random NAME": "integrate a parameter out as a random effect; may be repeated",
    },
    "Uncertainty": {
        "-lprof": "profile the likeprof quantities",
        "-prsave": "save the parameters at each point of a profile, in NAME.pvl",
        "-mcmc [N]": "N iterations (100000; 4000 with -nuts)",
        "-mcmc2 [N]": "the same, sampling the random effects too",
        "-mcsave K": "save every K-th draw in MODEL.psv",
        "-mceval": "evaluate the model at each saved draw",
        "-mcseed N": "the random seed",
        "-mcscale N": "adapt the step size for N iterations (2500)",
        "-mcnoscale": "do not adapt it",
        "-mcdiag": "propose with an identity covariance",
        "-mcrb [K]": "weaken the proposal's correlations (1 to 9)",
        "-mcmult X": "multiply the proposal's covariance",
        "-mcprobe [P]": "mix in fat-tailed proposals",
        "-mcgrope [P]": "the same as -mcprobe",
        "-mcu": "propose uniform steps",
        "-mcpin FILE": "start the chain from these values",
        "-mcr": "continue the saved chain",
        "-nosdmcmc": "sample a model that has no sdreport quantity",
        "-nuts": "sample with the no-U-turn sampler",
        "-rwm": "Metropolis, with the files that adnuts reads",
        "--chains N": "run N chains in parallel",
        "-chain N": "the number of this chain",
        "-warmup N": "iterations of adaptation",
        "-duration MINUTES": "stop sampling after this long",
        "-refresh N": "accepted for adnuts",
        "-max_treedepth N": "NUTS: the deepest tree (12)",
        "-adapt_delta X": "NUTS: the acceptance rate to aim at (0.8)",
        "-hyeps X": "NUTS: a fixed step size",
        "-adapt_mass": "NUTS: adapt a diagonal metric",
        "-adapt_mass_dense": "NUTS: adapt a dense metric",
        "-adapt_init_buffer N": "NUTS: iterations before the metric adapts",
        "-adapt_term_buffer N": "NUTS: iterations after it",
        "-adapt_window N": "NUTS: the first window of its adaptation",
    },
    "Output": {
        "--report": "write MODEL.html, a report that opens offline",
        "--goal LOW-HIGH": "the report's escapement goal, in place of the model's own",
        "--previous TABLE": "last year's runs and escapements, for the report to compare with",
        "-eigvec": "add the Hessian's eigenvectors to MODEL.eva",
        "-spmin": "the same; a fit leaves saddle points without being asked",
        "-iprint N": "print a line every N evaluations",
        "-nox": "print no table of estimates",
        "-display N": "0 prints only warnings and errors; 2 adds the final gradient",
        "-info": "print how to cite, and the licence",
        "-version": "print the version",
        "-help": "print this",
    },
}
_MEMORY_SIZES = ("-ams", "-gbs", "-cbs", "-mno", "-mdl", "-mip", "-ndv")
# None of these changes an answer or a file. With HELP and REFUSED they are every flag that ADMB 13.2 looks for.
_WITHOUT_EFFECT = (
    *(f"{flag} N" for flag in (*_MEMORY_SIZES, "-nl", "-l1", "-l2", "-l3", "-nl1", "-ndi", "-ndb")),
    # Tuning of algorithms that admbpy does not use.
    *(f"{flag} N" for flag in ("-lmn", "-lmn2", "-imaxfn", "-icrit", "-iiprint", "-nr", "-nrcrit", "-ilmn")),
    *("-noinit", "-shess", "-rs", "-sdonly", "-nonrit", "-nochol", "-newht", "-hpts N", "-hsize X"),
    *("-bw [N]", "-ht [N]", "-dfn [N]", "-fsize [N]", "-noatlas", "-spexit"),
    # More on the console.
    *("-time", "-nrdbg", "-verbose_adapt_mass", "-verbose_find_epsilon"),
    # These do nothing in ADMB either, or only beside a flag that is refused.
    *("-gui", "-mcscov [N]", "-sob [N]", "-hynstep [N]", "-nwarmup [N]"),
)
# What ADMB would do, which admbpy does not: the flags that ask for it, and what to do instead.
_NOT_BUILT = {
    "Gauss-Hermite quadrature": ("-gh", ""),
    "importance sampling": ("-is -isb -isf -iso -isdiag -pis -anti -epsmult", ""),
    "a saddlepoint approximation": ("-sp", ""),
    "a minimax fit": ("-mm", ""),
    "a quadratic approximation of the random effects": ("-lapqd", ""),
    "a fit without the derivatives of the random effects": ("-noreders", ""),
    "Hamiltonian Monte Carlo with a fixed number of steps": ("-hybrid -hmc", "use -nuts"),
    "a proposal from an earlier chain's covariance": ("-mcec", "-nuts learns one as it goes"),
    "a search without derivatives": ("-neldmead -simplex", "leave it out, or see --search"),
    "a trust-region search": ("-ttr", "leave it out, or see --search"),
    "a second working folder": ("-wd", "run the model from within that folder"),
    "a check of ADMB's own derivatives": ("-chkder -ddnr", "-dd checks admbpy's"),
    "one of ADMB's diagnostic files or traps": ("-cross -ieigvec -phe -uhess -fntrap -nutsdiagnostic", ""),
    "a run on a PVM cluster": (
        "-master -slave -slaveargs -slavedir -scon -pvmtime -exec -dbg -gdb -td32",
        "",
    ),
}
REFUSED = {
    flag: f"{flag} asks for {what}, which admbpy does not have{advice and '; '}{advice}"
    for what, (flags, advice) in _NOT_BUILT.items()
    for flag in flags.split()
}
NEEDS = {
    "-prsave": "-lprof",
    "--goal": "--report",
    "--previous": "--report",
    "--sheet": "--data",
    "-hess_step_tol": "-hess_step",
}
SYNONYMS = {"--help": "-help", "-h": "-help", "-?": "-help", "--version": "-version"}
VALUE_OF = {
    flag: value
    for usage in (*(usage for group in HELP.values() for usage in group), *_WITHOUT_EFFECT)
    for flag, _, value in [usage.partition(" ")]
}


def help_text(program: str) -> str:
    lines = [f"usage: {program} [flags]"]
    for heading, group in HELP.items():
        lines += ["", heading, *(f"  {usage:<22}{meaning}" for usage, meaning in group.items())]
    ignored = " ".join(_MEMORY_SIZES)
    return "\n".join([*lines, "", f"ADMB's memory flags ({ignored}) are accepted and have no effect."])
