"""Events after the close, the changes that they make to the live plan, and invoices."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter

from clearing.contracts.fields import AntennaNumber, Id, Instant, Money, Record
from clearing.contracts.plan import ContactState, TaskState

EventKind = Literal["outage", "passes", "failed", "cancel", "booking"]


class NewOutage(Record):
    station: Id
    antenna: AntennaNumber | None = Field(None, description="Left out, all of the station's.")
    start: Instant
    end: Instant


class Outage(NewOutage):
    id: str
    reported_at: Instant


class OutageList(BaseModel):
    outages: list[Outage]


class _Change(BaseModel):
    cursor: int | None = Field(description="Its event's place in /v1/changes; null in a dry run.")
    time: datetime = Field(description="When the event was known.")
    event: EventKind
    round: str
    revision: int = Field(description="Of the round's plan, after the event.")
    satellite: str
    explanation: str


class TaskChange(_Change):
    subject: Literal["task"] = "task"
    change: Literal["rescued", "dropped", "cancelled", "booked"]
    customer: str
    name: str = Field(description="The customer's own name for it.")
    task: str = Field(description="Its id in the round's market.")
    state: TaskState
    unit_price: Money
    payment: Money
    credit: Money
    owed: Money
    currency: str | None
    contacts: list[str] = Field(description="The ids of those that now carry it.")
    times: list[tuple[datetime, datetime]] = Field(description="When it is now sent.")
    receipt: str | None = Field(description="A JWS over all of this, for the bidder.", repr=False)


class ContactChange(_Change):
    subject: Literal["contact"] = "contact"
    change: Literal["added", "changed", "cancelled", "failed"]
    id: str
    state: ContactState
    station: str
    antenna: int
    start: datetime
    end: datetime
    tasks: list[str] = Field(description="For a bidder, the names of its own bids in it.")
    volume_gb: Money


Change = Annotated[TaskChange | ContactChange, Field(discriminator="subject")]
CHANGES = TypeAdapter(list[Change])


class Amount(BaseModel):
    currency: str | None
    amount: Money


class Applied(BaseModel):
    """What an event did, or in a dry run would do."""

    dry_run: bool
    changes: list[Change]
    rescued: int
    dropped: int
    credits: list[Amount] = Field(description="What it adds to the credits, in each currency.")
    warnings: list[str]
    id: str | None = Field(None, description="Of the outage, if the event is just one.")
    outages: list[Outage] = Field([], description="Those that it reported or ended.")


class ChangePage(BaseModel):
    changes: list[Change]
    next_cursor: int = Field(description="Pass as `after`, to get only what is newer.")


class LiveRow(BaseModel):
    """A contact of the live plan."""

    station: str
    antenna: int | None
    satellite: str
    setup_start: datetime | None
    start: datetime
    end: datetime
    first_slot: int
    last_slot: int
    tasks: list[str]
    volume_gb: Money
    minutes: Money | None = None
    id: str
    round: str
    revision: int
    state: ContactState


class InvoiceLine(BaseModel):
    round: str
    date: date
    customer: str
    name: str = Field(description="The customer's own name for the task.")
    satellite: str
    state: TaskState
    payment: Money
    credit: Money
    owed: Money
    currency: str | None


class InvoiceTotal(BaseModel):
    customer: str
    currency: str | None
    payment: Money
    credit: Money
    owed: Money = Field(description="The payments less the credits, exactly.")
    due: Money = Field(description="That, rounded to the currency's smallest unit.")


class InvoicedRound(BaseModel):
    id: str
    start: datetime
    end: datetime


class Invoice(BaseModel):
    """For the rounds whose horizon starts in the period."""

    issued_at: datetime
    start: datetime | None = Field(description="Of the period that was asked for.")
    end: datetime | None
    rounds: list[InvoicedRound]
    gone: list[InvoicedRound] = Field(description="Settled in the period, but since deleted.")
    warnings: list[str] = Field(description="Why it may be short, or may still change.")
    totals: list[InvoiceTotal]
    lines: list[InvoiceLine]
