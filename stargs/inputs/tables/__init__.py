"""Tables as people save them: which rows and columns they have, and what was not read."""
