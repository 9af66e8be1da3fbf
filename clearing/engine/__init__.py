"""The four steps of a clearing (compile, select, price, settle), and the models that fill them."""

# Raise this whenever a packed market, a book, a selection or a chunk changes in layout or meaning.
ENGINE_VERSION = 3
