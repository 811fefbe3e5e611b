"""From the parser's tree to the typed tree, section by section."""

import warnings
from collections.abc import Iterator
from typing import Any

from admbpy.errors import AdmbWarning
from admbpy.tpl import tree
from admbpy.tpl.check import declarations
from admbpy.tpl.check.functions import Functions, Instance
from admbpy.tpl.check.scopes import Scopes
from admbpy.tpl.check.statements import StatementChecker, placed, refusal
from admbpy.tpl.datatypes import DVARIABLE, OUTPUT, STRING, VOID, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Symbol

_IN_ORDER = [
    f"{name}_SECTION"
    for name in (
        *("GLOBALS", "TOP_OF_MAIN", "DATA", "INITIALIZATION", "PARAMETER", "PRELIMINARY_CALCS"),
        *("BETWEEN_PHASES", "PROCEDURE", "PRIORS", "LIKELIHOOD", "REPORT", "FINAL"),
    )
]
_AFTER_THE_FIT = ("REPORT_SECTION", "FINAL_SECTION")
_REPORT_ARGUMENTS = {"report": OUTPUT, "gradients": Type("double", 1)}


def check(template: syntax.Template) -> tree.Unit:
    return _Checker(template).program()


class _Checker(StatementChecker):
    def __init__(self, template: syntax.Template) -> None:
        scopes = Scopes()
        super().__init__(scopes, Functions(scopes))
        self.functions.check = self.check
        self.template = template
        self.declared, self.prologue = {}, []
        self.settings: dict[str, Any] = {name: tuple(values) for name, values in template.runtime.items()}
        self.start = template.sections["PARAMETER_SECTION"].place
        # Parameters are named first: the run finds them by name, even where one hides an item of data.
        self.parameters = self._members("PARAMETER_SECTION")
        self.data = self._members("DATA_SECTION")
        self.objective = self._objective()

    def program(self) -> tree.Unit:
        self.functions.register(self.template.functions)
        self._refuse_overrides()
        sections = [self._section(name) for name in _IN_ORDER]
        self._covariance_functions()
        self._check_reached(is_reached=True)
        self._check_unreached()
        sections[0].body += self.prologue
        instances = sorted(self.functions.instances.values(), key=self._position)
        functions = [section for section in sections if section.body]
        after_procedure = len([section for section in sections[:-2] if section.body])
        functions[after_procedure:after_procedure] = [instance.function for instance in instances]
        self._find_own_flags(functions)
        return tree.Unit(functions, self.settings)

    def _find_own_flags(self, functions: list[tree.Function]) -> None:
        calls = (
            node for f in functions for node in tree.expressions_in(f.body) if isinstance(node, tree.Call)
        )
        asked = [call.arguments[2] for call in calls if call.name == "option_match"]
        if flags := tuple(dict.fromkeys(flag.value for flag in asked if isinstance(flag, tree.Literal))):
            self.settings["own_flags"] = flags

    def _position(self, instance: Instance) -> tuple[bool, int]:
        return not instance.definition.heading, self.template.functions.index(instance.definition)

    def _members(self, section: str) -> dict[str, Symbol]:
        members: dict[str, Symbol] = {}
        block = self.template.sections.get(section)
        for node in _members_in(block.body if block else []):
            if isinstance(node, syntax.Declaration):
                symbol = self.scopes.member(node.name, declarations.declared_type(node, section))
                symbol.keyword = node.keyword
            else:
                symbol = self.scopes.member(node.name, self.functions.type_of(node.type))
            self.declared[node] = self.scopes.add(members, node.name, symbol, node.place)
        return members

    def _objective(self) -> Symbol:
        found = [
            node for node, symbol in self.declared.items() if symbol.keyword == "objective_function_value"
        ]
        if not found:
            raise TemplateError("PARAMETER_SECTION declares no objective_function_value", self.start)
        if found[1:]:
            raise TemplateError("a template has only one objective_function_value", found[1].place)
        for name in ("prior_function_value", "likelihood_function_value"):
            self.parameters.setdefault(name, self.scopes.member(name, DVARIABLE))
        return self.declared[found[0]]

    def _refuse_overrides(self) -> None:
        for definition in self.template.functions:
            if "::" not in definition.name or definition.body is None:
                continue
            if definition.name == "function_minimizer::mcmc_eval":
                where = f"{definition.place.source.path.name}:{definition.place.line}"
                self.settings["refuses_mceval"] = f"{where}: replacing {definition.name} is not supported"
            elif definition.name.startswith(("function_minimizer::", "initial_params::", "model_")):
                raise Unsupported(f"replacing {definition.name} is not supported", definition.place)

    def _section(self, name: str) -> tree.Function:
        block = self.template.sections.get(name)
        function = tree.Function(name, block.place if block else self.start, VOID)
        visible = {"GLOBALS_SECTION": 0, "TOP_OF_MAIN_SECTION": 0, "DATA_SECTION": 1}.get(name, 2)
        self.scopes.members = [self.data, self.parameters][:visible]
        self.section, self.result, self.can_defer = name, VOID, name in _AFTER_THE_FIT
        with self.scopes.block():
            for argument, type in _REPORT_ARGUMENTS.items() if name == "REPORT_SECTION" else ():
                self._add_parameter(function, Symbol(argument, "", type, is_reference=True), function.place)
            with self.scopes.block():
                function.body = self.statements(block.body) if block else self._initial_values(name)
        if name in ("PRIORS_SECTION", "LIKELIHOOD_SECTION") and block:
            total = self.parameters["prior_function_value" if name[0] == "P" else "likelihood_function_value"]
            function.body.insert(
                0, placed(tree.Define(total, tree.Literal(DVARIABLE, block.place, 0.0)), block.place)
            )
        if block and name == "REPORT_SECTION" and not function.body:
            function.body = [placed(tree.Jump("return"), block.place)]  # it still makes the .rep file
        return function

    def _add_parameter(self, function: tree.Function, symbol: Symbol, place: Place) -> None:
        symbol.python = self.scopes.local(symbol.name, symbol.type).python
        key = symbol.python if symbol.name == "unused" else symbol.name
        self.scopes.add(self.scopes.blocks[-1], key, symbol, place)
        if symbol not in function.parameters:
            function.parameters.append(symbol)

    def _initial_values(self, section: str) -> list[tree.Statement]:
        statements = []
        for name, value in self.template.initial_values if section == "INITIALIZATION_SECTION" else ():
            symbol = self.parameters.get(name.name)
            if symbol is None or not symbol.keyword.startswith(("init_", "random_")):
                raise TemplateError(f"'{name.name}' is not a parameter declared with init_", name.place)
            statements.append(
                placed(tree.Evaluate(declarations.initial_value(name, self.check(value))), name.place)
            )
        return statements

    def _covariance_functions(self) -> None:
        """ADMB fills a `normal_prior M` by calling the template's evaluate_M."""
        for node, symbol in self.declared.items():
            if symbol.keyword == "normal_prior" and not self.functions.only(f"evaluate_{symbol.name}"):
                raise TemplateError(
                    f"a normal_prior needs FUNCTION void evaluate_{symbol.name}(void)", node.place
                )

    def _check_reached(self, is_reached: bool) -> None:
        while self.functions.unchecked:
            instance = self.functions.unchecked.pop()
            try:
                self._function(instance)
            except TemplateError as error:
                # A function that nothing calls may be written for a part of ADMB that admbpy lacks.
                if is_reached or error.place is None:
                    raise
                message = f"{error.message} (in {instance.definition.name}, which nothing calls)"
                warnings.warn(error.place.describe(message), AdmbWarning, stacklevel=1)
                instance.function.body = [refusal(error)]

    def _check_unreached(self) -> None:
        for definition in self.template.functions:
            is_own = definition.place.source is self.start.source and "::" not in definition.name
            is_twin = any("df1b2" in parameter.type.name for parameter in definition.parameters)
            if is_own and definition.body is not None and not definition.type_parameters and not is_twin:
                try:
                    self.functions.instance(definition, {})
                except Unsupported:
                    continue  # refused by name wherever it is called
        self._check_reached(is_reached=False)

    def _function(self, instance: Instance) -> None:
        definition, function = instance.definition, instance.function
        self.functions.current = instance
        self.scopes.members = [self.data, self.parameters] if definition.heading else []
        self.section, self.result, self.can_defer = "", function.result, True
        function.decorator = "separable" if definition.heading == "SEPARABLE_FUNCTION" else ""
        with self.scopes.block():
            for symbol, parameter in zip(function.parameters, definition.parameters, strict=True):
                self._add_parameter(function, symbol, parameter.place)
            function.body = self.body(definition.body or [])
        last = next((s for s in reversed(function.body) if not isinstance(s, tree.Comment)), None)
        if function.result != VOID and not isinstance(last, tree.Jump):
            message = tree.Literal(STRING, definition.place, definition.name)
            call = tree.Call(function.result, definition.place, "no_result", [message])
            function.body.append(placed(tree.Jump("return", call), definition.place))


def _members_in(body: list[syntax.Statement]) -> Iterator[syntax.Declaration | syntax.Variable]:
    for node in body:
        if isinstance(node, syntax.Declaration) or (isinstance(node, syntax.Variable) and node.is_member):
            yield node
        elif isinstance(node, syntax.If):
            for branch in (*(branch for _, branch in node.branches), node.otherwise):
                yield from _members_in(branch)
        elif isinstance(node, syntax.Block | syntax.Loop | syntax.Switch):
            yield from _members_in(node.body)
