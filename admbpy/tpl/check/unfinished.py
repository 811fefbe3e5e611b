"""Virtual calls on an object that is still being made, or is already being destroyed.

While the constructor or destructor of a base runs, the object is of that base's class. Python's object is of its
final class throughout. So where such code may reach a virtual method, the derived class gets a flag that is set
while its own part exists, and its method hands the call to the base's until then.
"""

from admbpy.tpl import tree
from admbpy.tpl.check.functions import Functions, Instance
from admbpy.tpl.check.records import Record
from admbpy.tpl.datatypes import BOOL, VOID
from admbpy.tpl.parse.syntax import CONSTRUCTOR, DESTRUCTOR
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.tree import Assignment, Expression, Invoke, Literal, Symbol, Variable, placed


class Unfinished:
    def __init__(self, functions: Functions) -> None:
        self.functions = functions
        self.flags: dict[Record, Symbol] = {}
        self.done: set[Instance] = set()

    def guard_methods(self) -> None:
        """It may need further methods of the bases, and is then called again once they have been checked."""
        methods = [(i, i.overload.owner) for i in self.functions.instances.values()]
        special = [(i, owner) for i, owner in methods if _name(i) in (CONSTRUCTOR, DESTRUCTOR)]
        overriders = [(i, owner) for i, owner in methods if i.overload.is_virtual and _name(i) != DESTRUCTOR]
        early = {instance: _slots_called(instance.function) for instance, _ in special if overriders}
        for instance, record in overriders:
            assert isinstance(record, Record)
            ancestors = list(record.lineage())[1:]
            is_early = any(instance.function.slot in early[i] for i, owner in special if owner in ancestors)
            if is_early and instance not in self.done:
                self._guard(instance, record)
        for instance, record in special:
            if isinstance(record, Record) and record in self.flags and instance not in self.done:
                self._set_flag(instance, record)

    def _flag(self, record: Record, function: tree.Function) -> tuple[Variable, Variable]:
        """The object, and its flag."""
        if record not in self.flags:
            name = f"is_{record.emitted.python}"
            self.flags[record] = Symbol(name, name, BOOL, is_member=True, is_field=True)
            record.emitted.fields.append(self.flags[record])
        this = Variable(record.own_type, function.place, Symbol("this", "self", record.own_type))
        return this, Variable(BOOL, function.place, self.flags[record], this)

    def _guard(self, instance: Instance, record: Record) -> None:
        self.done.add(instance)
        function, overload, place = instance.function, instance.overload, instance.function.place
        alike = (o for base in record.base_records() for o in base.inherited(_name(instance)))
        if (replaced := next((o for o in alike if o.signature == overload.signature), None)) is None:
            return
        this, flag = self._flag(record, function)
        arguments: list[Expression] = [Variable(p.type, place, p) for p in function.parameters]
        base = self.functions.instance(replaced, {}).function
        call = Invoke(function.result, place, base, arguments, this, is_direct=True)
        handed_on = placed(tree.Jump("return", call), place)
        test = tree.Operation(BOOL, place, "not", [flag])
        function.body.insert(0, placed(tree.If([(test, [handed_on])], []), place))

    def _set_flag(self, instance: Instance, record: Record) -> None:
        """Clear it before each call of a base's constructor or destructor, and set it after a constructor's."""
        self.done.add(instance)
        function = instance.function
        this, flag = self._flag(record, function)
        bases = [base.emitted for base in record.base_records()]

        def becomes(value: bool) -> tree.Statement:
            return tree.evaluated(Assignment(VOID, this.place, flag, "", Literal(BOOL, this.place, value)))

        for body in [function.body, *(b for s in tree.statements_in(function.body) for b in s.bodies())]:
            for position, statement in reversed(list(enumerate(body))):
                call = statement.expression if isinstance(statement, tree.Evaluate) else None
                if isinstance(call, Invoke) and call.function.owner in bases and _is_special_of_this(call):
                    after = [becomes(True)] if _name(instance) == CONSTRUCTOR else []
                    body[position : position + 1] = [becomes(False), statement, *after]


def _name(instance: Instance) -> str:
    return last_part(instance.overload.declared.node.name.name)


def _is_special_of_this(call: Invoke) -> bool:
    receiver = tree.root_of(call.receiver) if call.receiver else None
    return call.function.is_special and receiver is not None and receiver.name == "this"


def _slots_called(function: tree.Function) -> set[object]:
    nodes = (node for reached in tree.reached_from([function]) for node in tree.expressions_in(reached.body))
    return {node.function.slot for node in nodes if isinstance(node, Invoke) and not node.is_direct}
