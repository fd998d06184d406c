from pathlib import Path

import pytest

from fundkeel import InputError
from fundkeel.options.review_file import load_review

ATTRIBUTE = '[attribute]\nreturns = "prices.csv"\nweights = "weights.csv"\n'


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "review.toml").write_bytes(text.encode(encoding))
        return load_review(tmp_path / "review.toml")

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(load, encoding):
    review = load(f'title = "风险"\n{ATTRIBUTE}'.replace("\n", "\r\n"), encoding)
    assert review.heading.title == "风险"
    assert review.sections[0].options.weights == Path("weights.csv")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"data\funds\nav.csv"', r"data\funds\nav.csv"),
        (r'"C:\Users\me\prices.csv"', r"C:\Users\me\prices.csv"),
        (r'"data\\nav.csv"', r"data\nav.csv"),
        (r"'data\nav.csv'", r"data\nav.csv"),
        (r'"\\server\share\nav.csv"', r"\\server\share\nav.csv"),
    ],
)
def test_backslashes_in_a_path_are_kept(load, typed, meant):
    review = load("# it's a \"comment\n" + ATTRIBUTE.replace('"prices.csv"', typed))
    assert str(review.sections[0].options.returns) == meant


def test_commands_keep_the_order_of_first_appearance(load):
    again = ATTRIBUTE.replace("[attribute]", "[[attribute]]")
    review = load(f'{again}[inspect]\nfile = "prices.csv"\n{again}name = "Tail"\n{again}')
    assert [section.name for section in review.sections] == ["attribute", "Tail", "attribute 3", "inspect"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "has no section"),
        ("format = 2\n" + ATTRIBUTE, "reads up to 1"),
        ("[atribute]", "Did you mean 'attribute'"),
        ("[glide_path]", "Did you mean 'glide-path'"),
        ("attribute = 3", "must be a table"),
        ("[attribute", "not valid TOML"),
        ("[attribute]", "'weights' is required"),
        (
            ATTRIBUTE + "confidense = 0.9",
            r"\[attribute\]: 'confidense' is not a known key. Did you mean 'confidence'",
        ),
        (ATTRIBUTE + "confidence = true", "not true or false"),
        (ATTRIBUTE + "confidence = nan", "finite"),
        (ATTRIBUTE + "start = 2020-01-01\nend = 2019-01-01", "'start' .* is after 'end'"),
        (ATTRIBUTE + 'read.returns.knd = "price"', "Did you mean 'kind'"),
        ("[limits]\ntracking_error = 4\n" + ATTRIBUTE, "for 4% give 0.04"),
        ("[limits]\nfunding_ration = 1\n" + ATTRIBUTE, "Did you mean 'funding_ratio'"),
        (2 * (ATTRIBUTE.replace("[attribute]", "[[attribute]]") + 'name = "a"\n'), "named 'a'"),
    ],
)
def test_a_slip_is_named_with_its_remedy(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


def test_every_slip_is_reported_at_once(load):
    with pytest.raises(InputError) as caught:
        load(ATTRIBUTE + 'start = "soon"\ncolour = 1\n[inspect]\n')
    assert len(str(caught.value).splitlines()) == 3
