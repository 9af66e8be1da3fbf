"""The routes, and the documents that they take and give."""
