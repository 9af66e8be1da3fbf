"""The pages at `/`. They are rendered here, fetch nothing from elsewhere, and need no script.

A form's route answers with the page that the form stands on.
"""

from stargs.service.pages import bidding, entrance, operating, plans

ROUTERS = (
    *(entrance.router, bidding.router, operating.router, operating.accounts),
    *(plans.router, plans.operators),
)
