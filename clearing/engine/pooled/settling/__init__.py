"""From a selection and its rivals to a settlement."""
