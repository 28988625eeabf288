"""The model of docs/adding-a-model.md runs as printed, and is right."""

import doctest
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.discrete.discrete_model import NegativeBinomial

import course_lib as cl


@pytest.fixture(scope="module")
def page(root):
    text = (root / "docs" / "adding-a-model.md").read_text(encoding="utf-8")
    source = re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]
    scope = {}
    exec(source, scope)
    return text, source, scope


def test_the_session_is_as_printed(page):
    text, source, scope = page
    session = doctest.DocTestParser().get_doctest(text, scope, "adding-a-model", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session)
    assert (outcome.failed, outcome.attempted) == (0, text.count(">>>"))
    assert len(source.splitlines()) <= 40


def test_it_agrees_with_statsmodels(page):
    days = cl.datasets.load("quine")["days"]
    fit = page[2]["negative_binomial"](days)
    peer = NegativeBinomial(days.to_numpy(), np.ones(len(days))).fit(method="newton", disp=False)
    same = fit.transform(lambda p: [np.log(p[0]), 1 / p[1]])
    assert_allclose([same.params, same.se], [peer.params, peer.bse], rtol=1e-6)
    assert_allclose([fit.loglik, fit.aic, fit.bic], [peer.llf, peer.aic, peer.bic], rtol=1e-10)
