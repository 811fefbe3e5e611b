"""What a template's own `throw` raises."""

from typing import Any, NoReturn

from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.pointers import Pointer


class Thrown(Failure):
    def __init__(self, value: Any, type_name: str, text: str) -> None:
        super().__init__(f"{text} (thrown here, and never caught)")
        self.value, self.type_name = value, type_name

    def is_of(self, wanted: type) -> bool:
        return isinstance(self.value, wanted)

    def points_to(self, wanted: type) -> bool:
        return isinstance(self.value, Pointer) and self.value.reaches(0) and isinstance(self.value[0], wanted)

    def is_named(self, type_name: str) -> bool:
        return type_name == self.type_name

    def caught(self) -> Any:
        return self.value

    def again(self) -> NoReturn:
        raise self


def throw(value: Any, type_name: str, text: str) -> NoReturn:
    raise Thrown(value, type_name, text)
