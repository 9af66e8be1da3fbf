"""Arguments and flags that commands share."""
