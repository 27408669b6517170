"""The reference pages say what the docstrings say, and leave no parameter unexplained."""

from tests.public_api import listing, reference


def test_every_promised_parameter_has_its_text():
    unexplained = [
        f"{path}: {name}"
        for path, value in listing.promised_objects().items()
        for name, text in reference.parameter_texts(value).items()
        if not text
    ]
    assert unexplained == [], "Explain each under `Args:`, or in a docstring under its field."


def test_the_reference_pages_are_current():
    written = {page: page.read_text("utf-8") for page in reference.FOLDER.glob("*.md")}
    assert written == reference.pages(), "Renew them: python -m tests.public_api"
