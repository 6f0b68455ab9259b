"""The check of the manual's printed results must be able to fail."""

import pytest

from tests.manual.pages import faults, refresh
from tests.manual.printed import same_but_for_chance, same_messages, same_output

pytestmark = pytest.mark.manual
PAGE = """
```toml title="study.toml"
level = 0.9
```
```python
import pathlib, warnings
word = "shared"
pathlib.Path("made.txt").write_text(pathlib.Path("study.toml").read_text())
```
```bash
cat made.txt; echo back > reply.txt
```
```text title="Output"
level = 0.9
```
```python
print(word, pathlib.Path("reply.txt").read_text())
warnings.warn("Few rows. Add some.")
```
```text title="Output"
shared back
```
```text title="Messages"
UserWarning: Few rows. ...
```
"""


@pytest.mark.parametrize(
    ("shown", "printed", "by_digits", "by_chance"),
    [
        ("A  0.812 ok", "A 0.813\nok", True, True),
        ("0.5 -0.000", "0.50001 0.000", True, True),
        ("0.812", "0.815", False, True),
        ("0.9", "0.93", False, True),
        ("0.812", "0.862", False, False),
        ("0.70 0.80 0.90 0.95", "0.75 0.81 0.90 0.95", False, True),
        ("0.70 0.80 0.90 0.95", "0.74 0.84 0.94 0.99", False, False),
        ("0.30", "-0.30", False, False),
        ("rank 12", "rank 13", False, True),
        ("rank 12", "rank 17", False, False),
        ("1,250.5", "1,300.2", False, True),
        ("1250.5", "1500.5", False, False),
        ("N3 0.8", "N4 0.8", False, False),
        ("0.8 ok", "0.8 outlier", False, False),
        ("0.8", "NaN", False, False),
        ("0.8", "0.8 0.9", False, False),
    ],
)
def test_outputs(shown, printed, by_digits, by_chance):
    assert same_output(shown, printed) == by_digits
    assert same_but_for_chance(shown, printed) == by_chance


@pytest.mark.parametrize(
    ("shown", "same"),
    [
        ("The mean is 0.81,\nwhich is low.\nWrote a.csv", True),
        ("The mean ...\nWrote a.csv", True),
        ("The mean is 0.8, which is low. ...\nWrote ...", True),
        ("The mean is 0.6, ...\nWrote a.csv", False),
        ("The median ...\nWrote a.csv", False),
        ("The mean ...", False),
        ("The mean ...\nWrote a.csv\nDone", False),
    ],
)
def test_messages(shown, same):
    assert same_messages(shown, "The mean is 0.80, which is low.\nWrote a.csv\n") == same


def test_a_page_runs_in_order_and_an_outdated_result_is_found_and_mended(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(PAGE.replace("shared back", "stale"))
    [fault] = faults(page, tmp_path)
    assert "stale" in fault
    refresh(page)
    assert page.read_text() == PAGE.replace("shared back", "shared back\n")


@pytest.mark.parametrize("fence", ["bash\nfalse", "python\n1 / 0", 'text title="Outputs"\n1'])
def test_a_failing_example_or_an_unknown_title_fails(fence, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```{fence}\n```\n")
    with pytest.raises(AssertionError):
        faults(page, tmp_path)
