import json

import numpy as np
import pytest

from course_tools.site import values


@pytest.fixture
def render(capsys):
    def render(text, **namespace):
        values.report(values.expressions(text), namespace)
        return values.fill(text, iter(json.loads(capsys.readouterr().out)))

    return render


@pytest.mark.parametrize(
    ("expression", "x", "prose", "tex"),
    [
        ("x:.2f", -1.234, "−1.23", "-1.23"),
        ("x:.2f", -0.001, "0.00", "0.00"),
        ("x:.1%", 0.954, "95.4%", r"95.4\%"),
        ("x:,", 12295, "12,295", "12{,}295"),
        ("x:.1e", 1.23e-8, "1.2\u00a0×\u00a010⁻⁸", r"1.2 \times 10^{-8}"),
        ("x:.0e", -3e10, "−3\u00a0×\u00a010¹⁰", r"-3 \times 10^{10}"),
        ("x:.1f", -np.inf, "−∞", r"-\infty "),
        ("x[1:].sum()", np.arange(4), "6", "6"),
        ("x[1:].mean():.1f", np.arange(4), "2.0", "2.0"),
    ],
)
def test_a_value_is_set_for_where_it_stands(render, expression, x, prose, tex):
    role = f"{{eval}}`{expression}`"
    assert render(f"{role} $a = {role}$ {role} $${role}$$", x=x) == (
        f"{prose} $a = {tex}$ {prose} $${tex}$$"
    )


def test_a_dollar_in_code_or_escaped_opens_no_formula(render):
    assert render(r"`fit$coef` {eval}`x` \$ {eval}`x`", x=-1) == r"`fit$coef` −1 \$ −1"


@pytest.mark.parametrize(
    ("expression", "message"),
    [("x", "needs a format"), ("x * float('nan'):.2f", "nan"), ("y:.2f", "NameError")],
)
def test_a_doubtful_value_is_refused(render, expression, message):
    with pytest.raises(ValueError, match=message):
        render(f"{{eval}}`{expression}`", x=np.float32(0.1))
