"""From the parser's tree to the typed tree, section by section."""

import functools
from collections.abc import Iterator, Sequence

from admbpy.tpl import tree
from admbpy.tpl.check import adjoints, declarations, slips, standard, supplied
from admbpy.tpl.check.bodies import BodyChecker
from admbpy.tpl.check.functions import Instance
from admbpy.tpl.check.overloads import is_twin
from admbpy.tpl.check.scopes import ClassTemplate, Entity, Frame, Scope
from admbpy.tpl.check.unfinished import Unfinished
from admbpy.tpl.datatypes import DVARIABLE, OUTPUT, VOID, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.runtime.program import AT_EXIT, OBJECTIVE_SECTIONS, OWN_MCEVAL
from admbpy.tpl.source import TemplateError, Unsupported, warn
from admbpy.tpl.tree import Symbol, placed

_IN_ORDER = [
    f"{name}_SECTION"
    for name in (
        *("TOP_OF_MAIN", "DATA", "INITIALIZATION", "PARAMETER", "PRELIMINARY_CALCS"),
        *("BETWEEN_PHASES", "PROCEDURE", "PRIORS", "LIKELIHOOD", "MCEVAL", "REPORT", "FINAL"),
    )
]
_AFTER_THE_FIT = (OWN_MCEVAL, "REPORT_SECTION", "FINAL_SECTION")
_C_ARRAYS = ("filled", "vector", "ivector", "text_vector", "matrix", "imatrix")
_REPORT_ARGUMENTS = {"report": OUTPUT, "gradients": Type("double", 1)}


def check(template: syntax.Template, linked: Sequence[list[syntax.Statement]] = ()) -> tree.Unit:
    """`linked` holds the definitions of each further source file."""
    return _Checker(template).program(linked)


class _Checker(BodyChecker):
    def __init__(self, template: syntax.Template) -> None:
        super().__init__()
        self.types.constant, self.types.standard = self.constant, self._standard
        self.functions.check_body, self.classes.declare_member = self.check_body, self.declare_member
        self.template, self.classes.first_value = template, self.first_value
        self.classes.data_class = functools.cache(self._data_class)
        self.declared, self.prologue, self.epilogue = {}, [], []
        self.announced, self.discarded, self.own_operators, self.told = set(), set(), set(), set()
        self.settings: dict[str, object] = {name: tuple(values) for name, values in template.runtime.items()}
        self.start = template.sections["PARAMETER_SECTION"].place
        self.headers: dict[str, Scope] = {}  # those of the library that have been read
        self.unfinished = Unfinished(self.functions)
        # Parameters are named first: the run finds them by name, even where one hides an item of data.
        self._declare_members("PARAMETER_SECTION", self.scopes.parameters)
        self._declare_members("DATA_SECTION", self.scopes.data)
        self.objective = self._objective()

    def program(self, linked: Sequence[list[syntax.Statement]]) -> tree.Unit:
        sections = [self._globals(linked)]
        self._declare_model()
        sections += [self._section(name) for name in _IN_ORDER]
        self._covariance_functions()
        self._check_reached(is_reached=True)
        self._check_unreached()
        sections[0].body[:0] = self.prologue
        instances = sorted(self.functions.instances.values(), key=self._position)
        functions = [section for section in sections if section.body]
        after_procedure = len([section for section in sections[:-2] if section.body])
        functions[after_procedure:after_procedure] = [instance.function for instance in instances]
        if self.epilogue:
            functions.append(tree.Function(AT_EXIT, self.start, VOID, body=self.epilogue[::-1]))
        self._find_own_flags(functions)
        self._excuse_missing_results(functions)
        slips.in_objective([section for section in sections if section.python in OBJECTIVE_SECTIONS])
        return tree.Unit(functions, self.settings, [record.emitted for record in self.classes.records])

    def _standard(self, name: str) -> Entity | None:
        header = standard.header_of(name)
        if header is None:
            return None
        if header not in self.headers:
            scope = self.headers[header] = Scope()
            with self.scopes.entering(Frame(scope)):
                self.statements(standard.definitions(header))
            for overloads in scope.functions.values():
                for overload in overloads:
                    overload.files = None
        return self.scopes.find(name, [self.headers[header]])

    def _globals(self, linked: Sequence[list[syntax.Statement]]) -> tree.Function:
        block = self.template.sections.get("GLOBALS_SECTION")
        function = tree.Function("GLOBALS_SECTION", block.place if block else self.start, VOID)
        for file, nodes in enumerate([block.body if block else [], *linked]):
            with self.scopes.entering(Frame(self.scopes.globals, file, function.python, function)):
                for made in self.statements(nodes):
                    # A constant has its value before the code of any file runs.
                    if isinstance(made, tree.Define) and _is_constant(made.value):
                        self.prologue.append(made)
                    elif not isinstance(made, tree.Comment) or made.place.source is self.start.source:
                        function.body.append(made)
        return function

    def _declare_model(self) -> None:
        """Its functions and its `!!CLASS` members, whose types GLOBALS_SECTION may have defined."""
        with self.scopes.inside(self.scopes.parameters):
            for function in self.template.functions:
                self.functions.declare(function, self.scopes.model_functions).files = None
            for node, symbol in self.declared.items():
                if isinstance(node, syntax.Variable):
                    symbol.type = self.types.of(node.type, len(node.extents))

    def _excuse_missing_results(self, functions: list[tree.Function]) -> None:
        """A function may end without `return` if nothing uses its result."""
        lacking = {
            function
            for function in functions
            for last in function.body[-1:]
            if isinstance(last, tree.Jump)
            and isinstance(last.value, tree.Call)
            and last.value.name == "no_result"
        }
        for function in functions if lacking else ():
            for node in tree.expressions_in(function.body):
                if isinstance(node, tree.Invoke) and node not in self.discarded:
                    lacking -= {node.function, *node.function.overriders}
        for function in lacking:
            function.body.pop()

    def _find_own_flags(self, functions: list[tree.Function]) -> None:
        calls = (
            node for f in functions for node in tree.expressions_in(f.body) if isinstance(node, tree.Call)
        )
        asked = [call.arguments[2] for call in calls if call.name == "option_match"]
        if flags := tuple(dict.fromkeys(flag.value for flag in asked if isinstance(flag, tree.Literal))):
            self.settings["own_flags"] = flags

    def _position(self, instance: Instance) -> tuple[bool, int, int]:
        written = instance.overload.defined or instance.overload.declared
        return not written.node.heading, written.file, written.node.place.offset

    def _declare_members(self, section: str, scope: Scope) -> None:
        block = self.template.sections.get(section)
        for node in _members_in(block.body if block else []):
            symbol = self.scopes.member(node.name, VOID)
            if isinstance(node, syntax.Declaration):
                symbol.type, symbol.keyword = declarations.declared_type(node, section), node.keyword
            with self.scopes.inside(scope):
                self.declared[node] = self.scopes.add(node.name, symbol, node.place)

    def _data_class(self) -> ClassTemplate:
        section = self.template.sections.get("DATA_SECTION") or syntax.Block([]).at(self.start)
        members = []
        for node in _members_in(section.body):
            if isinstance(node, syntax.Variable):
                raise Unsupported(
                    "a class derived from a model_data that has !!CLASS is not supported", node.place
                )
            members.append(
                supplied.variable(node.name, self.declared[node].type, node.place, reference=False)
            )
        return ClassTemplate(supplied.data_class(section, members), self.scopes.globals, 0)

    def _objective(self) -> Symbol:
        found = [
            node for node, symbol in self.declared.items() if symbol.keyword == "objective_function_value"
        ]
        if not found:
            raise TemplateError("PARAMETER_SECTION declares no objective_function_value", self.start)
        if found[1:]:
            raise TemplateError("a template has only one objective_function_value", found[1].place)
        for name in ("prior_function_value", "likelihood_function_value"):
            self.scopes.parameters.variables.setdefault(name, self.scopes.member(name, DVARIABLE))
        return self.declared[found[0]]

    def _section(self, name: str) -> tree.Function:
        block = self.template.sections.get(name)
        function = tree.Function(name, block.place if block else self.start, VOID)
        scopes = self.scopes
        homes = {
            "TOP_OF_MAIN_SECTION": scopes.globals,
            OWN_MCEVAL: scopes.globals,
            "DATA_SECTION": scopes.data,
        }
        home = homes.get(name, scopes.parameters)
        with scopes.entering(
            Frame(Scope(home, is_block=True), 0, name, function, can_defer=name in _AFTER_THE_FIT)
        ):
            for argument, type in _REPORT_ARGUMENTS.items() if name == "REPORT_SECTION" else ():
                function.parameters.append(Symbol(argument, "", type, is_reference=True))
                self.add_parameter(function.parameters[-1], function.place)
            with scopes.block():
                function.body = self.scoped(block.body) if block else self._initial_values(name)
        if name in ("PRIORS_SECTION", "LIKELIHOOD_SECTION") and block:
            total = scopes.parameters.variables[
                "prior_function_value" if name[0] == "P" else "likelihood_function_value"
            ]
            function.body.insert(
                0, placed(tree.Define(total, tree.Literal(DVARIABLE, block.place, 0.0)), block.place)
            )
        if block and name == "REPORT_SECTION" and not function.body:
            function.body = [placed(tree.Jump("return"), block.place)]  # it still makes the .rep file
        return function

    def _initial_values(self, section: str) -> list[tree.Statement]:
        statements = []
        for name, value in self.template.initial_values if section == "INITIALIZATION_SECTION" else ():
            symbol = self.scopes.parameters.variables.get(name.name)
            if symbol is None or not symbol.keyword.startswith(("init_", "random_")):
                raise TemplateError(f"'{name.name}' is not a parameter declared with init_", name.place)
            statements.append(
                placed(tree.Evaluate(declarations.initial_value(name, self.check(value))), name.place)
            )
        return statements

    def _covariance_functions(self) -> None:
        """ADMB fills a `normal_prior M` by calling the template's evaluate_M."""
        for node, symbol in self.declared.items():
            if symbol.keyword == "normal_prior":
                overloads = self.scopes.model_functions.functions.get(f"evaluate_{symbol.name}")
                if not overloads:
                    message = f"a normal_prior needs FUNCTION void evaluate_{symbol.name}(void)"
                    raise TemplateError(message, node.place)
                self.functions.instance(overloads[0], {})

    def _check_reached(self, is_reached: bool) -> None:
        while self.functions.unchecked:
            instance = self.functions.unchecked.pop()
            try:
                self.check_body(instance)
            except TemplateError as error:
                # A function that nothing calls may be written for a part of ADMB that admbpy lacks.
                if error.place is None or (is_reached and not isinstance(error, Unsupported)):
                    raise
                name = instance.overload.declared.node.name.name
                cause = (
                    "; the run will stop if it reaches this"
                    if is_reached
                    else f" (in {name}, which nothing calls)"
                )
                warn(error.message + cause, error.place)
                instance.function.body = [tree.refusal(error.message, error.place)]
            if not self.functions.unchecked:
                self._reach_overriders()
            if not self.functions.unchecked:
                self.unfinished.guard_methods()

    def _reach_overriders(self) -> None:
        for called, overload in self.classes.overriders():
            overrider = self.functions.instance(overload, {}).function
            if overrider is not called and overrider not in called.overriders:
                called.overriders.append(overrider)

    def _check_unreached(self) -> None:
        """The template's own functions are translated even so, and their faults are named."""
        scopes = (self.scopes.model_functions, self.scopes.globals)
        for overload in [o for scope in scopes for overloads in scope.functions.values() for o in overloads]:
            node = (overload.defined or overload.declared).node
            is_own = node.place.source is self.start.source and node.body is not None
            if is_own and not (node.type_parameters or is_twin(node) or adjoints.is_adjoint(node)):
                try:
                    self.functions.instance(overload, {})
                except Unsupported:
                    continue  # refused by name wherever it is called
        self._check_reached(is_reached=False)


def _is_constant(value: tree.Expression) -> bool:
    """A number, a text, or a C array of them."""
    return all(
        isinstance(node, tree.Literal | tree.Operation)
        or (isinstance(node, tree.Call) and node.name in _C_ARRAYS)
        for node in tree.subexpressions(value)
    )


def _members_in(body: list[syntax.Statement]) -> Iterator[syntax.Declaration | syntax.Variable]:
    for node in body:
        if isinstance(node, syntax.Declaration) or (isinstance(node, syntax.Variable) and node.is_member):
            yield node
        elif isinstance(node, syntax.If):
            for branch in (*(branch for _, branch in node.branches), node.otherwise):
                yield from _members_in(branch)
        elif isinstance(node, syntax.Block | syntax.Loop | syntax.Switch):
            yield from _members_in(node.body)
