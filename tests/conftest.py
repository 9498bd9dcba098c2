"""A GeoslssWarning fails a test, unless `pytest.warns` catches it or a `may_warn` mark has words of it."""

import warnings

import pytest

from geoslss import GeoslssWarning


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    # Fixtures are left out, since a shared one would warn in whichever test happened to come first.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GeoslssWarning)
        result = yield
    allowed = [words for mark in pyfuncitem.iter_markers("may_warn") for words in mark.args]
    unexpected = set()
    for one in caught:
        if not issubclass(one.category, GeoslssWarning):
            warnings.showwarning(one.message, one.category, one.filename, one.lineno)
        elif not any(words in str(one.message) for words in allowed):
            unexpected.add(str(one.message))
    if unexpected:
        remedy = "If these are right, give words of each to @pytest.mark.may_warn."
        pytest.fail("\n".join(["Unexpected warnings:", *sorted(unexpected), remedy]), pytrace=False)
    return result
