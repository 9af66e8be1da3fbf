"""Who may see what.

The operator sees everything. A task's owner sees its own tasks, what contacts carry of them, and
the prices that they paid or had to beat. It learns nothing else about any other task.
"""

from clearing.contracts.rows import Task


def have_one_owner(task: Task, other: Task) -> bool:
    """A task that names no customer is taken to be its owner's only one."""
    return task.id == other.id or (task.customer is not None and task.customer == other.customer)


def may_see(other: Task, about: Task, for_owner: bool) -> bool:
    """Whether a result about one task, for its owner or for the operator, may show another."""
    return not for_owner or have_one_owner(about, other)
