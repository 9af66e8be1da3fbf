"""The pages at `/`. They are rendered here, fetch nothing from elsewhere, and need no script."""

from stargs.service.pages.routes import accounts, bidding, entrance, operating

ROUTERS = (entrance.router, bidding.router, operating.router, accounts.router)
