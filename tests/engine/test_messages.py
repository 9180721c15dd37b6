import numpy as np
import pandas as pd
import pytest

import tailspec as ts
from tailspec._base.messages import error, first_errors, note, warning


def test_a_member_keeps_its_first_error_with_its_own_values():
    counts = np.array([3, 50, 7])
    messages = [
        *warning("odd", [0, 1], "Odd."),
        *error("seven", counts == 7, "Seven."),
        *error("few", counts < 10, "Only {}.", counts),
        *error("never", counts < 0, "Never."),
        *note("unsaid", "Unsaid.", when=False),
    ]
    assert [message.code for message in messages] == ["odd", "seven", "few"]
    assert {m: e.text for m, e in first_errors(messages).items()} == {0: "Only 3.", 2: "Seven."}


def test_copies_of_the_members_keep_their_values():
    (message,) = error("few", [1, 2], "Only {}.", np.array([9, 8, 7]))
    copies = first_errors([message.renumbered(np.array([[0, 1, 2], [10, 11, 12]]))])
    texts = {m: each.text for m, each in copies.items()}
    assert texts == {1: "Only 8.", 2: "Only 7.", 11: "Only 8.", 12: "Only 7."}


@pytest.mark.parametrize("name", ["{}", "{0.__class__}", "{"])
def test_braces_in_a_name_stay_text(name):
    years = pd.date_range("1950", periods=30, freq="YS")
    data = pd.DataFrame({"flow": np.random.default_rng(0).gumbel(9, size=30), name: 1.0}, years)
    with pytest.raises(ts.TailspecError, match="is constant from year to year") as caught:
        ts.return_level(f"flow ~ `{name}`", data=data)
    assert name in str(caught.value)
