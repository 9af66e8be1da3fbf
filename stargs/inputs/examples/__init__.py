"""The example files. They are links to those in the repository's `examples` folder."""
