"""The compiled engine: a market as arrays, the fit test, selection and the price searches."""

# Raise this whenever a book, a selection or a chunk changes in layout or in meaning.
ENGINE_VERSION = 1
