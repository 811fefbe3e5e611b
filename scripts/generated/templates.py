"""Seeded random templates. Each holds many functions, since compiling one is what takes ADMB's time."""

import random
import re

from scripts.generated import grammar

N_PARAMETERS = 7
# The kind of expression that each letter asks for, and whether it must, or must not, be of dvariables.
_SLOTS = {
    **{letter: (letter, None) for letter in "svmpq"},
    **{letter: (letter.lower(), True) for letter in "SVMPQ"},
    **{letter: (kind, False) for letter, kind in zip("dwne", "svmp", strict=True)},
}
_LEAVES = {
    ("s", True): ["x", "y", "first", "late", "effects(2)", "fixed"],
    ("s", False): ["d", "0.7", "-1.3", "2.", "datum"],
    ("v", True): ["u", "v"],
    ("v", False): ["w", "ramp"],
    ("m", True): ["m"],
    ("m", False): ["n", "unit"],
    ("i", False): ["j", "2", "(-3)", "5", "count"],
    ("c", False): ["(x < y)", "(j > 0)", "(first > 0.2)"],
    ("I", False): ["order"],
    ("k", False): ["lo", "hi", "(lo + 1)", "order(lo + 2)", "(lo + abs(j) % 4)"],
}
_RULES = {
    kind: [rule.strip() for rule in re.split("[;\n]", text) if rule.strip()]
    for kind, text in zip(
        "svmic",
        (grammar.NUMBERS, grammar.VECTORS, grammar.MATRICES, grammar.WHOLE_NUMBERS, grammar.CONDITIONS),
        strict=True,
    )
}
_STATEMENTS = grammar.STATEMENTS.strip().splitlines()

_FUNCTION = """\
FUNCTION dvariable g{number}(int printing)
  const int lo = {low}, hi = lo + 3;
  dvector ramp(lo, hi), w(lo, hi); dmatrix unit = identity_matrix(lo, hi), n(lo, hi, lo, hi);
  dvar_vector u(lo, hi), v(lo, hi); dvar_matrix m(lo, hi, lo, hi); ivector order(lo, hi);
  dvariable x = first * 0.9, y = bounded - late; double d = datum / 3; int j = {whole};
  prepare(ramp, w, n, u, v, m, order);
  {statements}
  return {result} + x - 0.5 * y + sum(sin(u)) + 0.3 * (v * ramp) + 0.1 * sum(cos(m));
"""
_TEMPLATE = """\
GLOBALS_SECTION
  #include <admodel.h>
  ofstream out("printed.txt");
  double scaled(double x, int times) {{ return x * times / 4; }}
  dvariable scaled(const prevariable& x, int times) {{ return x * times / 3; }}
  double spread(const dvector& x) {{ return max(x) - min(x); }}
  dvariable spread(const dvar_vector& x) {{ return max(x) - mean(x); }}
  dvector reflected(const dvector& x) {{ return 1 - x; }}
  dvar_vector reflected(const dvar_vector& x) {{ return 2 - x; }}
  dvar_matrix from_one(dvar_matrix x) {{ x.rowshift(1); x.colshift(1); return x; }} // ADMB's ln_det needs it
  dvariable gamma_share(const dvariable& x, const dvariable& shape) {{ // or it overwrites its caller's temporaries
    RETURN_ARRAYS_INCREMENT(); dvariable share = cumd_gamma(x, shape); RETURN_ARRAYS_DECREMENT(); return share;
  }}
  void nudge(dvariable& x, dvar_vector shared, const dvariable& by) {{ x += by; shared(shared.indexmin()) -= by; }}
DATA_SECTION
  int count
  number datum
  !! count = 4; datum = 0.83;
PARAMETER_SECTION
  init_number first
  init_bounded_number bounded(-1,2)
  init_number late(2)
  init_number fixed(-1)
  init_vector effects(1,4)
  vector kept(1,4)
  number early
  sdreport_vector results(1,{count})
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  fixed = 0.45; effects.fill_seqadd(-0.6, 0.37); out << setprecision(10);
PROCEDURE_SECTION
  if (current_phase() == 1) early = datum / 2;
  f = square(first - 0.43) + square(bounded - 1.1) + square(late + 0.29);
  f += norm2(effects - dvector("{{0.9,-0.2,1.4,-1.1}}"));
  evaluate(0);
  {joining}
REPORT_SECTION
  if (last_phase()) evaluate(1);
RUNTIME_SECTION
  convergence_criteria 1e-11
FUNCTION void prepare(dvector ramp, dvector w, dmatrix n, dvar_vector u, dvar_vector v, dvar_matrix m, ivector order)
  int lo = ramp.indexmin();
  ramp.fill_seqadd(-0.8, 0.7); w = cos(3 * ramp); n = outer_prod(w, ramp + 0.3); kept = effects / 2;
  for (int a = 0; a < 4; a++) {{
    u(lo + a) = effects(a + 1); v(lo + a) = sin(bounded * (a + 1)) + late; order(lo + a) = lo + (3 * a + 1) % 4;
  }}
  m = outer_prod(u, v) + n;
FUNCTION void evaluate(int printing)
{calls}
{functions}"""
# In one statement, the function's temporaries could overwrite that of `0.01 * first` under ADMB.
_CALL = """\
  if (printing) out << "g{number}" << endl;
  results({number}) = g{number}(printing); results({number}) += 0.01 * first;
  if (printing) out << results({number}) << endl;"""


def _can_give(rule: str, is_active: bool) -> bool:
    if rule.startswith("value(") or re.fullmatch(r"[^$]*(\$[dwneiIck][^$]*)*", rule):
        return is_active == rule.startswith("dvar")
    return is_active or not re.search(r"\$[SVMPQ]", rule)


class _Writer:
    def __init__(self, chance: random.Random) -> None:
        self.chance = chance

    def expression(self, kind: str, is_active: bool, depth: int) -> str:
        if kind in "pq":
            inner = self.expression("s" if kind == "p" else "v", is_active, depth)
            return self.chance.choice([f"(1.5 + sin({inner}))", f"exp(cos({inner}))"])
        if kind not in _RULES or depth <= 0 or self.chance.random() < 0.15:
            return self.chance.choice(_LEAVES[kind, is_active]).replace("-1.3", "(-1.3)")
        if kind in "ic":
            return self.filled(self.chance.choice(_RULES[kind]), None, depth - 1)
        rule = self.chance.choice([rule for rule in _RULES[kind] if _can_give(rule, is_active)])
        return f"({self.filled(rule, is_active, depth - 1)})"

    def filled(self, rule: str, is_active: bool | None, depth: int) -> str:
        """With `is_active`, at least one of the slots that may be of dvariables is; with its opposite, none is."""
        free = [found.start() for found in re.finditer(r"\$[svmpq]", rule)]
        certain = (
            self.chance.choice(free) if free and is_active and not re.search(r"\$[SVMPQ]", rule) else None
        )

        def slot(found: re.Match[str]) -> str:
            if found[1] == "b":
                return "{ " + " ".join(self.statements(2 if depth > 1 else 0, depth - 1)) + " }"
            kind, wanted = _SLOTS.get(found[1], (found[1], False))
            if wanted is None:
                wanted = is_active is not False and (found.start() == certain or self.chance.random() < 0.6)
            return self.expression(kind, wanted, depth)

        return re.sub(r"\$(\w)", slot, rule)

    def statements(self, count: int, depth: int) -> list[str]:
        return [self.filled(self.chance.choice(_STATEMENTS), None, depth) for _ in range(count)]


def function(seed: int, number: int) -> str:
    """The template's function `g<number>`, whose body depends on the seed alone."""
    chance = random.Random(seed)
    writer = _Writer(chance)
    return _FUNCTION.format(
        number=number,
        low=chance.choice([1, 1, 0, -2, 1990]),
        whole=chance.randrange(-2, 4),
        statements="\n  ".join(writer.statements(6, 2)),
        result=writer.expression("s", True, 3),
    )


def template(seeds: range, in_objective: bool = False) -> str:
    """A template with a function for each seed.

    The objective is a bowl with a known minimum, to which `in_objective` adds the functions. They are also the
    sdreport vector `results`, so the .cor file holds their gradients. The report prints them to `printed.txt`.
    """
    numbers = range(1, len(seeds) + 1)
    return _TEMPLATE.format(
        count=len(seeds),
        joining="f += sum(results);" * in_objective,
        calls="\n".join(_CALL.format(number=number) for number in numbers),
        functions="".join(map(function, seeds, numbers)),
    )
