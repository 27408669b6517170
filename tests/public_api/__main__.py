"""Renew the pin and the reference pages: python -m tests.public_api"""

from tests.public_api import listing, reference

listing.PINNED.write_text("\n".join(listing.lines()) + "\n", "utf-8")
for page, text in reference.pages().items():
    page.write_text(text, "utf-8")
