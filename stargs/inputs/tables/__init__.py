"""Tables as people save them: encodings, workbooks, titles, numbers and dates."""
