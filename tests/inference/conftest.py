import pytest

import admbpy


@pytest.fixture(scope="session")
def model_of():
    """`model_of(objective, name=options, ...)`: a parameter is a vector if its options have a `size`."""

    def build(function, **declared):
        class Built(admbpy.Model):
            def parameters(self, declare):
                for name, given in declared.items():
                    options = dict(given)
                    if "size" in options:
                        (declare.dev_vector if options.pop("dev", False) else declare.vector)(
                            name, options.pop("size"), **options
                        )
                    else:
                        declare.number(name, **options)

            def objective(self, p, run):
                return function(p, run)

        return Built

    return build
