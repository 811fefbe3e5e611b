"""ADMB's command line: exact matches, the first occurrence wins, and an unknown flag is not an error."""

import math
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from admbpy.errors import AdmbWarning, InputError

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
        "--search NAME": "lbfgsb or admb: follow that search alone, instead of keeping the better of the two",
        "--engine NAME": "compiled (the default) or autograd",
        "--random NAME": "integrate a parameter out as a random effect; may be repeated",
    },
    "Uncertainty": {
        "-lprof": "profile the likeprof quantities",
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
        "-iprint N": "print a line every N evaluations",
        "-nox": "print no table of estimates",
        "-display N": "0 prints only warnings and errors; 2 adds the final gradient",
        "-version": "print the version",
        "-help": "print this",
    },
}
# Memory sizes, and tuning of algorithms that admbpy does not use. None of them changes an answer.
_WITHOUT_EFFECT = (
    *(
        f"{flag} N"
        for flag in ("-ams", "-gbs", "-cbs", "-mno", "-mdl", "-mip", "-ndv", "-nl", "-lmn", "-lmn2")
    ),
    *(f"{flag} N" for flag in ("-l1", "-l2", "-l3", "-nl1", "-ndi", "-ndb", "-imaxfn", "-icrit", "-iiprint")),
    *("-nr N", "-nrcrit X", "-ilmn N", "-noinit", "-shess", "-rs", "-sdonly", "-nonrit"),
    *("-nochol", "-newht", "-hpts N", "-hsize X"),
)
_REFUSED = {
    "-gh": "Gauss-Hermite quadrature",
    "-is": "importance sampling",
    "-isb": "importance sampling",
    "-isf": "importance sampling",
    "-sp": "a saddlepoint approximation",
    "-noreders": "a fit without the derivatives of the random effects",
    "-hybrid": "hybrid Monte Carlo (use -nuts)",
}
_NEEDS = {"--goal": "--report", "--sheet": "--data", "-hess_step_tol": "-hess_step"}
_SYNONYMS = {"--help": "-help", "-h": "-help", "-?": "-help", "--version": "-version"}
_VALUE_OF = {
    flag: value
    for usage in (*(usage for group in HELP.values() for usage in group), *_WITHOUT_EFFECT)
    for flag, _, value in [usage.partition(" ")]
}


def help_text(program: str) -> str:
    lines = [f"usage: {program} [flags]"]
    for heading, group in HELP.items():
        lines += ["", heading, *(f"  {usage:<22}{meaning}" for usage, meaning in group.items())]
    ignored = " ".join(usage.split()[0] for usage in _WITHOUT_EFFECT[:7])
    return "\n".join([*lines, "", f"ADMB's memory flags ({ignored}) are accepted and have no effect."])


def _is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word.partition(",")[0]))
    except ValueError:
        return False


class Flags:
    """`"-mcr" in flags` tests for a flag, and the methods convert its value."""

    def __init__(self, argv: Sequence[str]) -> None:
        self.argv = list(argv)
        self._given: dict[str, list[str | None]] = {}
        self._unknown: list[str] = []
        self.words: list[str] = []  # those that are neither a flag nor a flag's value
        remaining = self.argv[::-1]
        while remaining:
            word = remaining.pop()
            flag, equals, attached = word.partition("=") if word.startswith("--") else (word, "", "")
            flag = _SYNONYMS.get(flag, flag)
            if flag in _VALUE_OF:
                self._given.setdefault(flag, []).append(attached if equals else self._value(flag, remaining))
            elif word.startswith("-") and not _is_number(word):
                self._unknown.append(word)
                while remaining and _is_number(remaining[-1]):
                    remaining.pop()
            else:
                self.words.append(word)

    @staticmethod
    def _value(flag: str, remaining: list[str]) -> str | None:
        wanted, following = _VALUE_OF[flag], remaining[-1] if remaining else "-"
        if wanted.startswith("[") or flag == "-hbf":  # `-hbf 1` is common, though ADMB ignores the number
            return remaining.pop() if _is_number(following) else None
        if wanted and following.startswith("-") and not _is_number(following):
            raise InputError(f"{flag} needs a value: {flag} {wanted}")
        return remaining.pop() if wanted else None

    def __contains__(self, flag: str) -> bool:
        return flag in self._given

    def check(self, model_name: str, own_flags: Collection[str]) -> None:
        """Refuse what would change the answer but is not built, and warn of whatever else has no meaning."""
        for flag in self._unknown:
            if flag in _REFUSED and flag not in own_flags:
                raise InputError(f"{flag} asks for {_REFUSED[flag]}, which admbpy does not have")
        ignored = [f"unknown flag {flag}" for flag in self._unknown if flag not in own_flags]
        if not own_flags:  # adnuts repeats the program's name as its first argument
            ignored += [f"the word {word!r}" for word in self.words if Path(word).stem != model_name]
        for what in ignored:
            warnings.warn(f"{what} is ignored; -help lists the flags", AdmbWarning, stacklevel=2)
        for flag, needed in _NEEDS.items():
            if flag in self and needed not in self:
                warnings.warn(f"{flag} has no effect without {needed}", AdmbWarning, stacklevel=2)

    def texts(self, flag: str) -> list[str]:
        return [value for value in self._given.get(flag, []) if value is not None]

    def text(self, flag: str, default: Any = None) -> Any:
        value = self._given.get(flag, [None])[0]
        return default if value is None else value

    def numbers(self, flag: str, least: float = -math.inf, whole: bool = False) -> list[Any]:
        """A comma-separated list, empty if the flag is absent. A whole number may be written 1e+05."""
        text = self.text(flag)
        words = [] if text is None else text.rstrip(",").split(",")
        if not all(
            _is_number(w) and float(w) >= least and (float(w).is_integer() or not whole) for w in words
        ):
            limit = f" of at least {least:g}" if math.isfinite(least) else ""
            raise InputError(f"{flag} {text}: this needs a {'whole ' if whole else ''}number{limit}")
        return [int(float(word)) if whole else float(word) for word in words]

    def number(self, flag: str, default: Any = None, least: float = -math.inf, whole: bool = False) -> Any:
        numbers = self.numbers(flag, least, whole)
        if len(numbers) > 1:
            raise InputError(f"{flag} {self.text(flag)}: this needs one number, with no commas")
        return numbers[0] if numbers else default

    def integer(self, flag: str, default: Any = None, least: float = -math.inf) -> Any:
        return self.number(flag, default, least, whole=True)
