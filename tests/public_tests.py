"""The public tests of data, for the tests that go over all of them."""

import inspect

import cvgen
from cvgen.inference.catalogue import public_tests

# Those that return a `Result`
RESULT_TESTS = [
    name
    for name in public_tests()
    if inspect.signature(getattr(cvgen, name)).return_annotation is cvgen.Result
]
